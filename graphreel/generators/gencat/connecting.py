"""Join a graph's components by trading ends, which keeps every degree."""

from __future__ import annotations

from collections import defaultdict

import numpy as np

from graphreel.generators.compiled import compiled


@compiled
def _forest(ends: np.ndarray, vertices: int) -> tuple[np.ndarray, np.ndarray]:
    """Each vertex's component, and which edges a spanning forest can spare."""
    parents, spare = np.arange(vertices), np.empty(len(ends), np.bool_)
    for edge in range(len(ends)):
        u, v = _root(parents, ends[edge, 0]), _root(parents, ends[edge, 1])
        parents[max(u, v)], spare[edge] = min(u, v), u == v
    for vertex in range(vertices):
        parents[vertex] = parents[parents[vertex]]
    return parents, spare


@compiled
def _root(parents: np.ndarray, vertex: int) -> int:
    while parents[vertex] != vertex:
        parents[vertex] = parents[parents[vertex]]
        vertex = parents[vertex]
    return vertex


def connect(ends: np.ndarray, classes: np.ndarray, *, directed: bool) -> None:
    """Trade an edge of each further component with a spare one of the part that is joined so far.

    Every vertex must have an edge. A spare between the same classes keeps each vertex's shares too.
    """
    component, spare = _forest(ends, len(classes))
    of_edge = component[ends[:, 0]]
    tree = np.flatnonzero(~spare)
    roots, first = np.unique(of_edge[tree], return_index=True)
    if len(roots) == 1:
        return
    spares = np.flatnonzero(spare)
    spares = spares[np.argsort(of_edge[spares], kind="stable")]
    starts, stops = (of_edge[spares].searchsorted(roots, side) for side in ("left", "right"))
    pool: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for turn, index in enumerate(np.argsort(starts - stops, kind="stable").tolist()):
        if turn:
            edge = tree[first[index]]
            u, v = ends[edge].tolist()
            block: tuple[int, ...] = (int(classes[u]), int(classes[v]))
            if not directed and block not in pool and block[::-1] in pool:
                u, v, block = v, u, block[::-1]
            block = block if block in pool else next(iter(pool))
            other = pool[block].pop()
            if not pool[block]:
                del pool[block]
            ends[edge], ends[other, 1] = (u, ends[other, 1]), v
        offered = spares[starts[index] : stops[index]][: 50 * len(roots)]
        for each, pair in zip(offered.tolist(), classes[ends[offered]].tolist(), strict=True):
            pool[tuple(pair)].append(each)
