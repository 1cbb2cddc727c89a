"""Evolve each element from attempt to attempt, so that quiet ticks cost nothing.

Each draw is a hash of (seed, property, element, tick). So a property does not depend on which others
exist, on how the stream is framed, or on the order of the work.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from graphreel.generators.alias import draw, unit
from graphreel.generators.compiled import compiled_in_place, index, inlined, random_bits
from graphreel.generators.properties.program import CYCLE, DOWN, DRAW, FROM_TO, UP, Program

NEVER = 2**62
UNBORN = -(2**63)
REMOVE, ADD, SET = range(3)
BATCH_ROWS = 256


class Elements(NamedTuple):
    """A row for each element, and a column for each property."""

    ids: np.ndarray
    ends: np.ndarray  # the tick at which it is gone
    values: np.ndarray
    regimes: np.ndarray
    attempts: np.ndarray  # the tick of the next attempt
    pending: np.ndarray  # what the generator's own properties become at that tick


class Updates(NamedTuple):
    """`values` and `changed` have a row for each property."""

    ticks: np.ndarray
    rows: np.ndarray
    values: np.ndarray
    changed: np.ndarray


class Batch(NamedTuple):
    """Elements that each take one step, at a tick of their own. The processor overlaps their work."""

    rows: np.ndarray
    ticks: np.ndarray
    before: np.ndarray  # a row for each property
    moved: np.ndarray  # whether each property may have changed for any of them
    due: np.ndarray  # this and the rest are room for the work on one property
    choices: np.ndarray
    counters: np.ndarray
    steps: np.ndarray

    @classmethod
    def for_columns(cls, columns: int) -> Batch:
        rows, ticks, due, choices = np.empty((4, BATCH_ROWS + 1), np.int64)
        before, moved = np.empty((columns, BATCH_ROWS)), np.empty(columns, bool)
        return cls(rows, ticks, before, moved, due, choices, np.empty(BATCH_ROWS, np.uint64), np.empty(BATCH_ROWS))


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
    for entry in range(prop.first_condition, prop.stop_condition):
        condition = program.conditions[index(entry)]
        if values[row, index(condition.other)] == condition.value:
            regime = condition.regime
    return regime


@inlined
def _clamped(regime: Any, value: float) -> float:
    if regime.grid:
        value = np.rint(value * regime.grid) / regime.grid + 0.0
    return min(max(np.floor(value) if regime.whole else value, regime.low), regime.high)


@inlined
def _settled(program: Program, regime: Any, value: float) -> float:
    """A number or a position, as the value in the regime's domain that is nearest to it."""
    value = _clamped(regime, value)
    return value if regime.codes < 0 else program.numbers[regime.codes + int(value)]


@inlined
def _moved(program: Program, regime: Any, value: float, choice: int, counter: np.uint64) -> float:
    """The value after the move `choice`; or, if that is -1, only brought into the regime's domain."""
    if regime.codes >= 0:
        value = program.numbers[regime.positions + int(value)]
        if value < 0:
            return _settled(program, regime, draw(program.aliases, regime.law, regime.size, counter)[1])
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
    return _settled(program, regime, value)


@inlined
def _react(reaction: Any, choice: int, values: np.ndarray, batch: Batch, count: int) -> None:
    """Where the reaction holds, its move replaces any earlier one. That is a coin's toss, so there is no branch."""
    other, test, was, becomes = index(reaction.other), reaction.test, reaction.old, reaction.new
    for place in range(count if batch.moved[other] or was == becomes else 0):
        slot = index(batch.due[place])
        old, new = batch.before[other, slot], values[index(batch.rows[slot]), other]
        holds = (test == UP) & (new > old) | (test == DOWN) & (new < old)
        holds |= (test == FROM_TO) & (old == was) & (new == becomes)
        batch.choices[place] = max(batch.choices[place], holds * choice)


@inlined
def _change_regimes(program: Program, elements: Elements, batch: Batch, size: int, column: int) -> None:
    """Where another rule has taken over and no attempt is due, bring the value into its new domain."""
    prop, regimes = program.properties[column], elements.regimes
    for slot in range(size):
        row, tick = batch.rows[slot], batch.ticks[slot]
        chosen = _regime_of(program, prop, elements.values, row)
        if chosen != regimes[row, column]:
            regime, element = program.regimes[chosen], elements.ids[row]
            if regime.chance != program.regimes[regimes[row, column]].chance:
                elements.attempts[row, column] = _next_attempt(prop, regime, ~element, tick - 1)
            if elements.attempts[row, column] != tick:
                counter = _counter(prop, element, tick, 1)
                elements.values[row, column] = _moved(program, regime, elements.values[row, column], -1, counter)
            regimes[row, column], batch.moved[column] = chosen, True


@compiled_in_place
def _step(program: Program, elements: Elements, batch: Batch, size: int) -> None:
    """Apply its tick to each of the batch's first elements, a property at a time."""
    values, attempts, rows, ticks, due = elements.values, elements.attempts, batch.rows, batch.ticks, batch.due
    for column in range(len(program.properties)):
        prop, unsure, count = program.properties[column], False, 0
        batch.moved[column] = False
        for slot in range(size):
            batch.before[column, slot] = values[index(rows[slot]), column]
        for entry in range(prop.first_condition, prop.stop_condition):
            unsure |= batch.moved[program.conditions[entry].other]
        if unsure:
            _change_regimes(program, elements, batch, size, column)
        for slot in range(size):
            due[count] = slot
            count = index(count + (attempts[index(rows[slot]), column] == ticks[slot]))
        batch.moved[column] |= count > 0
        if column < program.given:
            for slot in due[:count]:
                values[rows[slot], column], attempts[rows[slot], column] = elements.pending[rows[slot], column], NEVER
            continue
        # Short loops with few branches run faster than one long one.
        for place in range(count):
            slot = index(due[place])
            row = index(rows[slot])
            regime, element = program.regimes[index(elements.regimes[row, column])], elements.ids[row]
            attempts[row, column] = _next_attempt(prop, regime, element, ticks[slot])
            batch.counters[place], batch.choices[place] = _counter(prop, element, ticks[slot], 1), 0
        for entry in range(prop.first_reaction, prop.stop_reaction):
            _react(program.reactions[entry], entry - prop.first_reaction + 1, values, batch, count)
        if prop.plain:
            _add_steps(program, elements, batch, count, index(column))
            continue
        for place in range(count):
            row = index(rows[index(due[place])])
            regime = program.regimes[index(elements.regimes[row, column])]
            choice = index(batch.choices[place])
            values[row, column] = _moved(program, regime, values[row, column], choice, batch.counters[place])


@inlined
def _add_steps(program: Program, elements: Elements, batch: Batch, count: int, column: int) -> None:
    """What `_moved` comes to for a number whose moves are all steps."""
    for place in range(count):
        regime = program.regimes[index(elements.regimes[index(batch.rows[index(batch.due[place])]), column])]
        move = program.moves[index(regime.moves + batch.choices[place])]
        batch.steps[place] = draw(program.aliases, move.law, move.size, batch.counters[place])[1]
    for place in range(count):
        row = index(batch.rows[index(batch.due[place])])
        regime = program.regimes[index(elements.regimes[row, column])]
        elements.values[row, column] = _clamped(regime, elements.values[row, column] + batch.steps[place])


@inlined
def _appear(program: Program, elements: Elements, row: int, tick: int) -> None:
    """A new element draws its values. One that returns has kept them, and may change at this very tick."""
    new, element = elements.ends[row] == UNBORN, elements.ids[row]
    for column in range(len(program.properties)):
        prop = program.properties[column]
        if column < program.given:
            if new:
                elements.values[row, column], elements.attempts[row, column] = elements.pending[row, column], NEVER
            continue
        if new:
            elements.regimes[row, column] = _regime_of(program, prop, elements.values, row)
        regime = program.regimes[elements.regimes[row, column]]
        if new:
            drawn = draw(program.aliases, regime.law, regime.size, _counter(prop, element, tick, 2))[1]
            elements.values[row, column] = _settled(program, regime, drawn)
        elements.attempts[row, column] = _next_attempt(prop, regime, element, tick if new else tick - 1)


@compiled_in_place
def _advance(
    program: Program, elements: Elements, first: int, last: int, stop: int, batch: Batch, updates: Updates, count: int
) -> tuple[bool, int]:
    """Bring the rows from `first` up to `last` to the tick `stop`. False if `updates` ran full before that."""
    while count + last - first <= len(updates.ticks):
        size, earliest = 0, NEVER
        for row in range(index(first), last):
            tick = NEVER
            for column in range(len(program.properties)):
                tick = min(tick, elements.attempts[row, column])
            earliest = min(earliest, tick)
            batch.rows[size], batch.ticks[size] = row, tick
            size = index(size + (tick < min(stop, elements.ends[row])))
        if not size:
            return True, count
        _step(program, elements, batch, size)
        for slot in range(size):
            row, changed, count = index(batch.rows[slot]), False, index(count)
            updates.ticks[count], updates.rows[count] = batch.ticks[slot], row
            for column in range(index(program.given), len(program.properties)):
                differs = elements.values[row, column] != batch.before[column, slot]
                updates.values[column, count], updates.changed[column, count] = elements.values[row, column], differs
                changed |= differs
            count += changed
        if earliest + 1 == stop:
            return True, count
    return False, count


@compiled_in_place
def evolve(
    program: Program,
    elements: Elements,
    actions: np.ndarray,
    action_values: np.ndarray,
    stop: int,
    task: int,
    last_task: int,
    batch: Batch,
    updates: Updates,
) -> tuple[int, int]:
    """Do the actions, whose rows are (what, tick, element's row, its end), and then bring all elements up to `stop`.

    `action_values` brings the generator's own values, and takes all values of an added element. The
    result is the next task and the number of updates. It is called again if `updates` ran full.
    """
    count = 0
    while task < len(actions):
        what, tick, row, end = actions[task, 0], actions[task, 1], actions[task, 2], actions[task, 3]
        new = elements.ends[row] == UNBORN
        if not new:
            done, count = _advance(program, elements, row, row + 1, tick, batch, updates, count)
            if not done:
                return task, count
        for column in range(program.given if what != REMOVE else 0):
            if what == ADD or not np.isnan(action_values[task, column]):
                elements.pending[row, column], elements.attempts[row, column] = action_values[task, column], tick
        if what == ADD:
            _appear(program, elements, row, tick)
            if not new:
                batch.rows[0], batch.ticks[0] = row, tick
                _step(program, elements, batch, 1)
            for column in range(len(program.properties)):
                action_values[task, column] = elements.values[row, column]
        if what != SET:
            elements.ends[row] = end
        task += 1
    while task < last_task:
        first, size = task - len(actions), min(BATCH_ROWS, last_task - task)
        done, count = _advance(program, elements, first, first + size, stop, batch, updates, count)
        if not done:
            break
        task += size
    return task, count
