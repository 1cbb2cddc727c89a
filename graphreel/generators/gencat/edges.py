"""From each vertex's stubs per class to a simple graph."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import below, compiled, shuffle
from graphreel.generators.randomness import random_state
from graphreel.generators.wiring.adding import shuffle_edges
from graphreel.generators.wiring.graph import Wiring

_TRIES = 20


def undirected_edges(sides: list[tuple[list[np.ndarray], list[np.ndarray]]], random: np.random.Generator) -> np.ndarray:
    """Each of one or two sides has its members by class, and their stubs for the classes of the opposite side."""
    members, stubs = sides[0]
    if len(sides) > 1:  # the second side's vertices, and its groups, follow the first's
        size, count = sum(map(len, members)), len(members)
        members = members + [each + np.int32(size) for each in sides[1][0]]
        stubs = [np.pad(each, ((0, 0), (count, 0))) for each in stubs]
        stubs += [np.pad(each, ((0, 0), (0, count))) for each in sides[1][1]]
    blocks = np.array([np.einsum("vc->c", each, dtype=np.int64) for each in stubs])
    classes, degrees = (np.empty(sum(map(len, members)), kind) for kind in (np.int16, np.int32))
    for own, rows in enumerate(members):
        classes[rows], degrees[rows] = own, np.einsum("vc->v", stubs[own])
    sizes = (np.triu(blocks) - np.diag(np.diag(blocks) // 2)).ravel()
    starts = (np.cumsum(sizes) - sizes).reshape(blocks.shape)
    state = random_state(random)

    def deal(ends: np.ndarray) -> np.ndarray:
        for own, rows in enumerate(members):
            # Where this class's ends go in each block: every second place, or within the class, every place.
            cursors = 2 * np.append(starts[:own, own], starts[own, own:]) + (np.arange(len(members)) < own)
            _lay_out(ends.reshape(-1), stubs[own], rows, cursors, own)
        bounds = np.append(0, np.cumsum(sizes[sizes > 0]))
        _mix(ends, bounds, classes, state)
        return bounds

    wiring = Wiring(classes, len(members), int(sizes.sum()), two_sided=len(sides) > 1)
    wiring.add(int(sizes.sum()), deal, degrees, state)
    return wiring.ends


@compiled
def _lay_out(flat: np.ndarray, stubs: np.ndarray, vertices: np.ndarray, cursors: np.ndarray, own: int) -> None:
    for row, vertex in enumerate(vertices):
        for column in range(len(cursors)):
            stride = 1 if column == own else 2
            for step in range(stubs[row, column]):
                flat[cursors[column] + step * stride] = vertex
            cursors[column] += stubs[row, column] * stride


@compiled
def _mix(ends: np.ndarray, bounds: np.ndarray, classes: np.ndarray, state: np.ndarray) -> None:
    for block in range(len(bounds) - 1):
        edges = ends[bounds[block] : bounds[block + 1]]
        if classes[edges[0, 0]] == classes[edges[0, 1]]:
            shuffle(edges.reshape(-1), state)
        else:
            for edge in range(len(edges) - 1, -1, -1):
                other, side = below(state, edge + 1), below(state, 2)
                u, v = edges[edge, 0], edges[other, 1]
                edges[other, 1] = edges[edge, 1]
                edges[edge, side], edges[edge, 1 - side] = u, v


def directed_edges(
    stubs: list[np.ndarray],
    members: list[np.ndarray],
    classes: np.ndarray,
    degrees: np.ndarray,
    random: np.random.Generator,
) -> np.ndarray:
    """Each stub of `members` leads to another vertex of its class, in proportion to that vertex's own out-degree."""
    ends, state = np.empty((sum(int(each.sum(dtype=np.int64)) for each in stubs), 2), np.int32), random_state(random)
    everyone, weights = np.argsort(classes, kind="stable").astype(np.int32), np.maximum(degrees, 1)
    tickets = np.repeat(everyone, weights[everyone])
    starts, ticket_starts = (np.cumsum([0, *np.bincount(classes, each)], dtype=np.int64) for each in (None, weights))
    taken_by, made = np.full(len(degrees), -1, np.int32), 0
    for own, rows in enumerate(members):
        made += _aim(ends[made:], stubs[own], rows, everyone, starts, tickets, ticket_starts, taken_by, state)
    shuffle_edges(ends, state)
    return ends


@compiled
def _aim(
    ends: np.ndarray,
    stubs: np.ndarray,
    sources: np.ndarray,
    everyone: np.ndarray,
    starts: np.ndarray,
    tickets: np.ndarray,
    ticket_starts: np.ndarray,
    taken_by: np.ndarray,
    state: np.ndarray,
) -> int:
    made = 0
    for row, source in enumerate(sources):
        taken_by[source] = source
        for column in range(stubs.shape[1]):
            for _ in range(stubs[row, column]):
                target, tries = source, 0
                while taken_by[target] == source:
                    # Once the hubs are taken, any member will do.
                    pool, bounds = (tickets, ticket_starts) if tries < _TRIES else (everyone, starts)
                    target, tries = pool[bounds[column] + below(state, bounds[column + 1] - bounds[column])], tries + 1
                ends[made, 0], ends[made, 1], taken_by[target] = source, target, source
                made += 1
    return made
