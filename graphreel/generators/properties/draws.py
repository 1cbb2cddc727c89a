"""What happens to one value of one element.

Each draw is a hash of (seed, property, element, tick). So a property does not depend on which others
exist, on how the stream is framed or divided, or on the order of the work.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from graphreel.generators.alias import draw, unit
from graphreel.generators.compiled import index, inlined, random_bits
from graphreel.generators.properties.program import CYCLE, DRAW, Program

NEVER = 2**62


@inlined
def counter_of(prop: Any, element: int, tick: int, purpose: int) -> np.uint64:
    own = random_bits(prop.key ^ np.uint64(element) * np.uint64(0x9E3779B97F4A7C15))[1]
    return own + np.uint64(4 * tick + purpose) * np.uint64(0xD1342543DE82EF95)


@inlined
def next_attempt(prop: Any, regime: Any, element: int, tick: int) -> int:
    if regime.chance == 0:
        return NEVER
    skipped = 0.0
    if regime.chance < 1:
        skipped = math.log(1 - unit(random_bits(counter_of(prop, element, tick, 0))[1])) * regime.waiting
        if skipped * prop.every >= NEVER / 2:
            return NEVER
    return tick + 1 + int(skipped) if prop.every == 1 else (tick // prop.every + 1 + int(skipped)) * prop.every


@inlined
def regime_of(program: Program, prop: Any, values: np.ndarray, row: int) -> int:
    regime = prop.base
    for entry in range(prop.first_condition, prop.stop_condition):
        condition = program.conditions[index(entry)]
        if values[index(condition.other), row] == condition.value:
            regime = condition.regime
    return regime


@inlined
def clamped(regime: Any, value: float) -> float:
    if regime.grid:
        value = np.rint(value * regime.grid) / regime.grid + 0.0
    return min(max(np.floor(value) if regime.whole else value, regime.low), regime.high)


@inlined
def settled(program: Program, regime: Any, value: float) -> float:
    """A number or a position, as the value in the regime's domain that is nearest to it."""
    value = clamped(regime, value)
    return value if regime.codes < 0 else program.numbers[regime.codes + int(value)]


@inlined
def after_move(program: Program, regime: Any, value: float, choice: int, counter: np.uint64) -> float:
    """The value after the move `choice`; or, if that is -1, only brought into the regime's domain."""
    if regime.codes >= 0:
        value = program.numbers[regime.positions + int(value)]
        if value < 0:
            return settled(program, regime, draw(program.aliases, regime.law, regime.size, counter)[1])
    if choice >= 0:
        move = program.moves[index(regime.moves + choice)]
        how, law, size = move.how, move.law, move.size
        if move.successors >= 0 and program.numbers[move.successors + 2 * int(value) + 1]:
            place = move.successors + 2 * int(value)
            how, law, size = DRAW, program.numbers[place], program.numbers[place + 1]
        drawn = draw(program.aliases, law, size, counter)[1]
        value = drawn if how == DRAW else value + drawn
        if how == CYCLE and value > regime.high:
            value -= regime.high + 1
    return settled(program, regime, value)
