"""Divide each vertex's edge ends among the tiles of its bucket."""

from __future__ import annotations

import numpy as np

from graphreel.errors import GraphreelError
from graphreel.generators.compiled import compiled, random_bits, scaled


def too_many_parts() -> GraphreelError:
    return GraphreelError("parts: this graph's hubs or groups are too uneven for so many; use fewer, or a lower max")


def portioned(counts: np.ndarray, kinds: np.ndarray, quota: np.ndarray, portions: int, salt: np.uint64) -> np.ndarray:
    """A row for each portion, and the rows sum to `counts`. All but the first have `quota[k]` of the kind k.

    A count that changes by one changes one portion, but for the few ends that settle the quota.
    """
    if portions == 1:
        return counts[None]
    if (np.bincount(kinds, counts, len(quota)) < (portions - 1) * quota).any():
        raise too_many_parts()
    rows = np.empty((portions, len(counts)), np.int32)
    _divide(counts, kinds, quota, rows, salt)
    return rows


@compiled
def _divide(counts: np.ndarray, kinds: np.ndarray, quota: np.ndarray, rows: np.ndarray, salt: np.uint64) -> None:
    portions, size = rows.shape
    totals = np.zeros((len(quota), portions), np.int64)
    for place in range(size):
        each, rest = divmod(np.int64(counts[place]), portions)
        first = scaled(random_bits(salt + np.uint64(place) * np.uint64(0x9E3779B97F4A7C15))[1], portions)
        for portion in range(portions):
            turn = portion - first + portions * (portion < first)
            rows[portion, place] = each + (turn < rest)
            totals[kinds[place], portion] += rows[portion, place]
    for sign in (1, -1):  # first each surplus goes to the bucket's own portion, then each lack comes from there
        for portion in range(1, portions):
            wanted = np.maximum(sign * (totals[:, portion] - quota), 0)
            giver, taker = (portion, 0) if sign > 0 else (0, portion)
            left, place = wanted.sum(), size * portion // portions
            while left:
                if wanted[kinds[place]] and rows[giver, place]:
                    rows[giver, place] -= 1
                    rows[taker, place] += 1
                    wanted[kinds[place]] -= 1
                    left -= 1
                place = place + 1 if place + 1 < size else 0
