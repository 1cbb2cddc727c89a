"""The two kinds of failure that users see, and the helpers that word them."""

from __future__ import annotations

import contextlib
import difflib
import logging
import threading
from collections.abc import Iterable, Iterator

log = logging.getLogger("graphreel")


class GraphreelError(Exception):
    """The run failed. The command exits with 1."""


class InputError(GraphreelError, ValueError):
    """The input was refused, and nothing was written. The command exits with 2."""


@contextlib.contextmanager
def silenced() -> Iterator[None]:
    """Drop this thread's messages."""
    thread = threading.get_ident()

    def of_others(record: logging.LogRecord) -> bool:
        return record.thread != thread

    log.addFilter(of_others)
    try:
        yield
    finally:
        log.removeFilter(of_others)


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown word: its likely spelling, or else all the choices."""
    known = list(choices)
    by_lower_case = {choice.lower(): choice for choice in known}
    if close := difflib.get_close_matches(word.lower(), by_lower_case, n=1, cutoff=0.7):
        return f"did you mean {by_lower_case[close[0]]!r}?"
    return f"choose from {', '.join(known)}" if known else "there are none to choose from"


def shorten(value: object, width: int = 60) -> str:
    text = repr(value)
    return text if len(text) <= width else text[: width - 3] + "..."
