"""Which vertex gets which degree: the transport plan, then a balance between the communities."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import below, compiled, positions_by_group, random_order
from graphreel.generators.randomness import apportion, random_state
from graphreel.generators.wiring.degrees import Histogram

_SWEEPS = 30


def target_degrees(degrees: np.ndarray, goal: Histogram, random: np.random.Generator) -> np.ndarray:
    """The degrees of `goal`, dealt so that they move least in total. Equal vertices have equal chances."""
    now = Histogram.of(degrees)
    if len(now.values) == 1 or len(goal.values) == 1:
        values, counts = goal.values, goal.counts  # only one plan exists
    else:
        import ot

        weights = (now.counts.astype(float), goal.counts.astype(float))
        plan = ot.emd_1d(now.values.astype(float), goal.values.astype(float), *weights, dense=False)
        cells = np.lexsort((plan.col, plan.row))
        values, counts = goal.values[plan.col[cells]], np.rint(plan.data[cells]).astype(np.int64)
    order = random_order(len(degrees), random_state(random))
    order = order[positions_by_group(order, degrees, int(now.values[-1]) + 1)[0]]
    targets = np.empty(len(degrees), np.int32)
    targets[order] = np.repeat(values, counts)
    return targets


def balance(
    targets: np.ndarray, degrees: np.ndarray, community: np.ndarray, matrix: np.ndarray, random: np.random.Generator
) -> None:
    """Trade targets between vertices until each community has its share of all edge ends.

    Trades that leave the plan's cost as it is come first. The sums aimed at are those of whole
    edges laid out by the matrix, so that a block of weight 0 needs no edge.
    """
    members, starts = positions_by_group(np.arange(len(targets), dtype=np.int32), community, len(matrix))
    peopled = np.flatnonzero(np.diff(starts))
    volumes = np.bincount(community, targets, len(matrix)).astype(np.int64)
    edges = apportion(int(volumes.sum()) // 2, (np.triu(matrix) + np.triu(matrix, 1)).ravel()).reshape(matrix.shape)
    surplus = volumes - edges.sum(axis=0) - edges.sum(axis=1)
    state = random_state(random)
    for free_only in (True, False):
        for _ in range(_SWEEPS):
            over, under = peopled[surplus[peopled] > 0], peopled[surplus[peopled] < 0]
            if not len(over) or not len(under):
                return
            size = max(len(over), len(under))
            givers, takers = (np.resize(random.permutation(side), size) for side in (over, under))
            _trade(targets, degrees, members, starts, surplus, givers, takers, free_only, state)


@compiled
def _trade(
    targets: np.ndarray,
    degrees: np.ndarray,
    members: np.ndarray,
    starts: np.ndarray,
    surplus: np.ndarray,
    givers: np.ndarray,
    takers: np.ndarray,
    free_only: bool,
    state: np.ndarray,
) -> None:
    for couple in range(len(givers)):
        a, b = givers[couple], takers[couple]
        size_a, size_b = starts[a + 1] - starts[a], starts[b + 1] - starts[b]
        for _ in range(32 + min(size_a, size_b)):
            if surplus[a] <= 0 or surplus[b] >= 0:
                break
            u, v = members[starts[a] + below(state, size_a)], members[starts[b] + below(state, size_b)]
            moved = targets[u] - targets[v]
            cost = abs(targets[u] - degrees[u]) + abs(targets[v] - degrees[v])
            traded_cost = abs(targets[v] - degrees[u]) + abs(targets[u] - degrees[v])
            if 0 < moved < surplus[a] - surplus[b] and (traded_cost <= cost or not free_only):
                targets[u], targets[v] = targets[v], targets[u]
                surplus[a] -= moved
                surplus[b] += moved
