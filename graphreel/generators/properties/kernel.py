"""Evolve elements one at a time, jumping from attempt to attempt, so that quiet ticks cost nothing.

Each draw is a hash of (seed, property, element, tick). So a property does not depend on which others
exist, on how the stream is framed, or on the order of the work.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from graphreel.generators.alias import draw, unit
from graphreel.generators.compiled import compiled, inlined, random_bits
from graphreel.generators.properties.program import CYCLE, DOWN, DRAW, UP, Program

NEVER = 2**62
UNBORN = -(2**63)
REMOVE, ADD, SET = range(3)


class Elements(NamedTuple):
    """A row for each element, and a column for each property."""

    ids: np.ndarray
    ends: np.ndarray  # the tick at which it is gone
    values: np.ndarray
    regimes: np.ndarray
    attempts: np.ndarray  # the tick of the next attempt
    pending: np.ndarray  # what the generator's own properties become at that tick


class Updates(NamedTuple):
    """`values` has a row for each property, with NaN where it stayed as it was."""

    ticks: np.ndarray
    rows: np.ndarray
    values: np.ndarray


@inlined
def _counter(prop: Any, element: int, tick: int, purpose: int) -> np.uint64:
    own = random_bits(prop.key ^ np.uint64(element) * np.uint64(0x9E3779B97F4A7C15))[1]
    return own + np.uint64(4 * tick + purpose) * np.uint64(0xD1342543DE82EF95)


@inlined
def _next_attempt(prop: Any, regime: Any, element: int, tick: int) -> int:
    if regime.chance == 0:
        return NEVER
    skipped = 0.0
    if regime.chance < 1:
        skipped = math.log(1 - unit(random_bits(_counter(prop, element, tick, 0))[1])) * regime.waiting
        if skipped * prop.every >= NEVER / 2:
            return NEVER
    return tick + 1 + int(skipped) if prop.every == 1 else (tick // prop.every + 1 + int(skipped)) * prop.every


@inlined
def _regime_of(program: Program, prop: Any, values: np.ndarray, row: int) -> int:
    regime = prop.base
    for index in range(prop.first_condition, prop.stop_condition):
        condition = program.conditions[index]
        if values[row, condition.other] == condition.value:
            regime = condition.regime
    return regime


@inlined
def _settled(program: Program, regime: Any, value: float) -> float:
    """A number or a position, as the value in the regime's domain that is nearest to it."""
    if regime.grid:
        value = np.rint(value * regime.grid) / regime.grid + 0.0
    value = min(max(math.floor(value) if regime.whole else value, regime.low), regime.high)
    return value if regime.codes < 0 else program.numbers[regime.codes + int(value)]


@inlined
def _moved(program: Program, regime: Any, value: float, choice: int, counter: np.uint64) -> float:
    """The value after the move `choice`; or, if that is -1, only brought into the regime's domain."""
    if regime.codes >= 0:
        value = program.numbers[regime.positions + int(value)]
        if value < 0:
            return _settled(program, regime, draw(program.aliases, regime.law, regime.size, counter)[1])
    if choice >= 0:
        move = program.moves[regime.moves + choice]
        how, law, size = move.how, move.law, move.size
        if move.successors >= 0 and program.numbers[move.successors + 2 * int(value) + 1]:
            place = move.successors + 2 * int(value)
            how, law, size = DRAW, program.numbers[place], program.numbers[place + 1]
        drawn = draw(program.aliases, law, size, counter)[1]
        value = drawn if how == DRAW else value + drawn
        if how == CYCLE and value > regime.high:
            value -= regime.high + 1
    return _settled(program, regime, value)


@inlined
def _step(program: Program, elements: Elements, row: int, tick: int, before: np.ndarray) -> bool:
    """Apply one tick to an element, and tell whether an evolving property changed. `before` gets the old values."""
    values, attempts, element = elements.values, elements.attempts, elements.ids[row]
    changed = stirred = False
    for column in range(len(program.properties)):
        before[column] = value = values[row, column]
        due, prop = attempts[row, column] == tick, program.properties[column]
        if column < program.given:
            if due:
                values[row, column], attempts[row, column], stirred = elements.pending[row, column], NEVER, True
            continue
        old_regime = chosen = elements.regimes[row, column]
        if (changed or stirred) and prop.stop_condition > prop.first_condition:
            elements.regimes[row, column] = chosen = _regime_of(program, prop, values, row)
        regime = program.regimes[chosen]
        if chosen != old_regime and regime.chance != program.regimes[old_regime].chance:
            attempts[row, column] = _next_attempt(prop, regime, ~element, tick - 1)
            due = attempts[row, column] == tick
        if not due and chosen == old_regime:
            continue
        choice = -1
        if due:
            choice, attempts[row, column] = 0, _next_attempt(prop, regime, element, tick)
            for index in range(prop.first_reaction, prop.stop_reaction):
                reaction = program.reactions[index]
                old, new = before[reaction.other], values[row, reaction.other]
                holds = new > old if reaction.test == UP else new < old
                holds = holds if reaction.test <= DOWN else (old == reaction.old) & (new == reaction.new)
                choice += holds * (index - prop.first_reaction + 1 - choice)
        values[row, column] = _moved(program, regime, value, choice, _counter(prop, element, tick, 1))
        changed |= values[row, column] != value
    return changed


@inlined
def _appear(program: Program, elements: Elements, row: int, tick: int) -> None:
    """A new element draws its values. One that returns has kept them, and may change at this very tick."""
    new, element = elements.ends[row] == UNBORN, elements.ids[row]
    for column in range(len(program.properties)):
        prop = program.properties[column]
        if column < program.given:
            elements.attempts[row, column] = NEVER if new else tick
            if new:
                elements.values[row, column] = elements.pending[row, column]
            continue
        if new:
            elements.regimes[row, column] = _regime_of(program, prop, elements.values, row)
        regime = program.regimes[elements.regimes[row, column]]
        if new:
            drawn = draw(program.aliases, regime.law, regime.size, _counter(prop, element, tick, 2))[1]
            elements.values[row, column] = _settled(program, regime, drawn)
        elements.attempts[row, column] = _next_attempt(prop, regime, element, tick if new else tick - 1)


@compiled
def evolve(
    program: Program,
    elements: Elements,
    actions: np.ndarray,
    action_values: np.ndarray,
    stop: int,
    task: int,
    last_task: int,
    updates: Updates,
) -> tuple[int, int]:
    """Do the actions, whose rows are (what, tick, element's row, its end), and then bring all elements up to `stop`.

    `action_values` brings the generator's own values, and takes all values of an added element. The
    result is the next task and the number of updates. It is called again if `updates` ran full.
    """
    before, count = np.empty(len(program.properties)), 0
    while task < last_task:
        acting = task < len(actions)
        row, until = (actions[task, 2], actions[task, 1]) if acting else (task - len(actions), stop)
        last = min(until, elements.ends[row])
        appearing = acting and actions[task, 0] == ADD
        while True:
            tick = NEVER
            for column in range(len(before)):
                tick = min(tick, elements.attempts[row, column])
            due = tick < last
            if not due and appearing:
                for column in range(program.given):
                    elements.pending[row, column] = action_values[task, column]
                _appear(program, elements, row, until)
                tick, appearing = until, False
            elif not due:
                break
            elif count == len(updates.ticks):
                return task, count
            if _step(program, elements, row, tick, before) and due:
                updates.ticks[count], updates.rows[count] = tick, row
                for column in range(program.given, len(before)):
                    value = elements.values[row, column]
                    updates.values[column, count] = value if value != before[column] else np.nan
                count += 1
            if not due:
                break
        if acting and actions[task, 0] == SET:
            for column in range(program.given):
                if not np.isnan(action_values[task, column]):
                    elements.pending[row, column], elements.attempts[row, column] = action_values[task, column], until
        elif acting:
            elements.ends[row] = actions[task, 3]
            for column in range(len(before)):
                action_values[task, column] = elements.values[row, column]
        task += 1
    return task, count
