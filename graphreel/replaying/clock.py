"""Time, behind a class that a test can replace; and lengths of time as users write them."""

from __future__ import annotations

import math
import re
import time

from graphreel.errors import InputError, shorten

_UNITS = {"": 1, "s": 1, "ms": 0.001, "m": 60, "h": 3600}


class Clock:
    def now(self) -> float:
        return time.perf_counter()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def own_work(self) -> float:
        """The processor time of this thread."""
        return time.thread_time()


def as_seconds(length: float | str, option: str) -> float:
    number, unit = re.fullmatch(r"(?s)\s*(.*?)\s*(ms|s|m|h|)\s*", str(length)).groups()  # type: ignore[union-attr]
    try:
        seconds = float(number) * _UNITS[unit]
    except ValueError:
        seconds = math.nan
    if not 0 <= seconds < math.inf:
        raise InputError(
            f"{option}: expected seconds, or a length such as 500ms, 30s, 5m or 2h; found {shorten(length)}"
        )
    return seconds
