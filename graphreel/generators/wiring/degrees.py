"""Degree sequences: the one nearest to a law, and whether any simple graph has it."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from graphreel.generators.laws import Distribution


@dataclass(frozen=True)
class Histogram:
    """Ascending degrees, and how many vertices have each."""

    values: np.ndarray
    counts: np.ndarray

    @classmethod
    def of(cls, degrees: np.ndarray) -> Histogram:
        counts = np.bincount(degrees)
        return cls(np.flatnonzero(counts), counts[counts > 0])

    @property
    def edges(self) -> int:
        return int((self.values * self.counts).sum()) // 2


def nearest_histogram(law: Distribution, vertices: int, *, even: bool = True) -> Histogram:
    """The degrees with an `even` sum that are nearest to the law, by earth mover's distance.

    That distance is the area between the two cumulative curves, so rounding the curve minimises it.
    """
    values = law.values
    exact = np.cumsum(law.probabilities) * vertices
    below = np.minimum(np.floor(exact + 0.5).astype(np.int64), vertices)
    below[-1] = vertices
    counts = np.diff(below, prepend=0)
    if even and (values % 2 * counts).sum() % 2:
        gaps, error = np.diff(values), (below - exact)[:-1]
        movable = (gaps % 2 == 1) & (values[1:] < vertices)
        up = np.where(movable & (counts[:-1] > 0), (np.abs(error - 1) - np.abs(error)) * gaps, np.inf)
        down = np.where(movable & (counts[1:] > 0), (np.abs(error + 1) - np.abs(error)) * gaps, np.inf)
        costs = np.concatenate([up, down, [np.inf]])
        if np.isfinite(costs.min()):
            downward, gap = divmod(int(costs.argmin()), len(gaps))
            counts[gap : gap + 2] += (1, -1) if downward else (-1, 1)
        else:
            # The law's own values allow no even sum: one vertex falls one short.
            odd = int(np.flatnonzero((values % 2 == 1) & (counts > 0))[-1])
            counts[odd] -= 1
            values, places = np.unique(np.append(values, values[odd] - 1), return_inverse=True)
            counts = np.bincount(places, np.append(counts, 1)).astype(np.int64)
    return Histogram(values[counts > 0], counts[counts > 0])


def overloaded_hubs(histogram: Histogram) -> int:
    """A number of top vertices that need more neighbours than a simple graph offers them, or 0.

    This is the test of Erdős and Gallai, which need only be made where the degree changes.
    """
    values, counts = histogram.values[::-1], histogram.counts[::-1].astype(np.float64)  # whose squares cannot overflow
    top, needed = np.cumsum(counts), np.cumsum(values * counts)
    # The others offer min(degree, top) each; `rich` of the classes have a degree of at least `top`.
    rich = np.maximum(np.searchsorted(-values, -top, "right") - 1, np.arange(len(top)))
    offered = top * (top - 1) + top * (top[rich] - top) + needed[-1] - needed[rich]
    return int(top[np.argmax(needed > offered)]) if (needed > offered).any() else 0


def earth_movers_distance(law: Distribution, histogram: Histogram) -> float:
    values = np.concatenate([law.values, histogram.values])
    order = np.argsort(values, kind="stable")
    surplus = np.cumsum(np.concatenate([law.probabilities, -histogram.counts / histogram.counts.sum()])[order])
    return float((np.abs(surplus[:-1]) * np.diff(values[order])).sum())
