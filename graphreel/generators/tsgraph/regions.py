"""RCC8 by geometry: each vertex is a rectangle, and a relation read off two rectangles cannot contradict another."""

from __future__ import annotations

import functools
import itertools

import numpy as np

RELATIONS = ("DC", "EC", "PO", "EQ", "TPP", "TPPi", "NTPP", "NTPPi")
SIDE = 8
_SPANS = list(itertools.combinations(range(SIDE + 1), 2))
# Squares on the diagonal with these corners give all eight relations often.
_CORNERS = (0, 2, 3, 5, 6, 8)
COMMON = np.array([_SPANS.index(span) * (len(_SPANS) + 1) for span in itertools.combinations(_CORNERS, 2)])
_SEARCH_STEPS = 100_000


@functools.cache
def relation_table() -> np.ndarray:
    """The index in RELATIONS for each pair of rectangles."""
    low, high = np.array(_SPANS).T

    def in_both_axes(holds: np.ndarray) -> np.ndarray:
        return np.kron(holds, holds)

    touch = in_both_axes((low[:, None] <= high) & (high[:, None] >= low))
    overlap = in_both_axes((low[:, None] < high) & (high[:, None] > low))
    inside = in_both_axes((low[:, None] >= low) & (high[:, None] <= high))
    deep = in_both_axes((low[:, None] > low) & (high[:, None] < high))
    cases = {
        "DC": ~touch,
        "EC": ~overlap,
        "EQ": inside & inside.T,
        "NTPP": deep,
        "NTPPi": deep.T,
        "TPP": inside,
        "TPPi": inside.T,
    }
    return np.select(
        list(cases.values()), [np.int8(RELATIONS.index(name)) for name in cases], np.int8(RELATIONS.index("PO"))
    )


def lay_out(vertices: int, constraints: list[tuple[int, int, int]]) -> list[int] | int:
    """Rectangles that have the relations (u, v, relation); or else the constraint that failed most often."""
    table, failures = relation_table(), np.zeros(len(constraints), int)
    around: list[list[tuple[int, int, np.ndarray]]] = [[] for _ in range(vertices)]
    allowed = [table == relation for relation in range(len(RELATIONS))]
    for number, (u, v, relation) in enumerate(constraints):
        around[u].append((number, v, allowed[relation]))
        around[v].append((number, u, allowed[relation].T))
    order = np.append(COMMON, np.setdiff1d(np.arange(len(table)), COMMON))

    def choices(domains: dict[int, np.ndarray]) -> tuple[int, list[int]]:
        vertex = min(domains, key=lambda each: np.count_nonzero(domains[each]))
        return vertex, order[domains[vertex][order]][::-1].tolist()

    regions, first = [0] * vertices, {vertex: np.ones(len(table), bool) for vertex in range(vertices)}
    stack = [(first, *choices(first))]
    for _ in range(_SEARCH_STEPS):
        while stack and not stack[-1][2]:
            stack.pop()
        if not stack:
            break
        domains, vertex, untried = stack[-1]
        regions[vertex], rest = untried.pop(), {other: each for other, each in domains.items() if other != vertex}
        for number, other, fits in around[vertex]:
            if other in rest:
                rest[other] = rest[other] & fits[regions[vertex]]
                if not rest[other].any():
                    failures[number] += 1
                    break
        else:
            if not rest:
                return regions
            stack.append((rest, *choices(rest)))
    return int(failures.argmax())
