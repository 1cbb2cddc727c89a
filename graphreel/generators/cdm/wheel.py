"""A timing wheel: how many things are due at each of the next ticks, and which tick is the first with any."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from graphreel.generators.compiled import index, inlined

NONE = -1
_BLOCK = 8  # a coarse count covers 2^8 ticks


class Wheel(NamedTuple):
    """`heads` starts a linked list for each tick; its user keeps the links."""

    counts: np.ndarray
    coarse: np.ndarray
    heads: np.ndarray

    @classmethod
    def reaching(cls, ticks: int) -> Wheel:
        size = 1 << (ticks + (2 << _BLOCK)).bit_length()
        return cls(np.zeros(size, np.int32), np.zeros(size >> _BLOCK, np.int64), np.full(size, NONE))


@inlined
def slot_of(wheel: Wheel, tick: int) -> int:
    return index(tick & (len(wheel.counts) - 1))


@inlined
def count_in(wheel: Wheel, tick: int, change: int) -> None:
    wheel.counts[slot_of(wheel, tick)] += change
    wheel.coarse[slot_of(wheel, tick) >> _BLOCK] += change


@inlined
def first_due(wheel: Wheel, tick: int) -> int:
    """The first tick from `tick` on at which something is due. There must be one."""
    while wheel.counts[slot_of(wheel, tick)] == 0:
        tick = tick + 1 if wheel.coarse[slot_of(wheel, tick) >> _BLOCK] else (tick | (1 << _BLOCK) - 1) + 1
    return tick
