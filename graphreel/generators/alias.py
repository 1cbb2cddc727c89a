"""Distributions for compiled code: Walker's alias method, which draws in constant time."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import compiled, inlined, random_bits, scaled
from graphreel.generators.laws import Distribution

_KEEP, _VALUE = 0, 1


def alias_table(distribution: Distribution) -> np.ndarray:
    """A row for each value: the chance to keep it, its bin, and the bin that is drawn otherwise."""
    keep, other = _aliases(distribution.probabilities * len(distribution.values))
    values = distribution.values.astype(np.float64)
    widths = np.zeros(len(values)) if distribution.widths is None else distribution.widths
    return np.column_stack([keep, values, widths, values[other], widths[other]])


@compiled
def _aliases(keep: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    other, stack = np.empty(len(keep), np.int64), np.empty(len(keep), np.int64)
    small, large = 0, len(keep)  # the stack holds the light rows at its start and the heavy ones at its end
    for row in range(len(keep)):
        other[row] = row
        if keep[row] < 1:
            stack[small], small = row, small + 1
        else:
            stack[large - 1], large = row, large - 1
    while small > 0 and large < len(keep):
        light, heavy = stack[small - 1], stack[large]
        other[light] = heavy
        keep[heavy] -= 1 - keep[light]
        if keep[heavy] < 1:
            stack[small - 1], large = heavy, large + 1
        else:
            small -= 1
    return keep, other


@inlined
def unit(bits: np.uint64) -> float:
    """A number from 0 up to 1."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@inlined
def draw(table: np.ndarray, start: int, size: int, counter: np.uint64) -> tuple[np.uint64, float]:
    """The next counter, and a draw from the table's rows that begin at `start`."""
    counter, bits = random_bits(counter)
    row = np.uint64(start + scaled(bits, size))
    column = np.uint64(_VALUE + 2 * (unit(bits * np.uint64(size)) >= table[row, _KEEP]))
    counter, bits = random_bits(counter)
    return counter, table[row, column] + table[row, column + np.uint64(1)] * unit(bits)
