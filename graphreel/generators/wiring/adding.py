"""Add edges: pair stubs at random, then trade ends until no loop or repeat is left."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import below, compiled, inlined, positions_by_group, random_bits, scaled, shuffle
from graphreel.generators.wiring.pairs import Pairs, discard, insert, insert_all, is_free

TRIES = 200


def pair_stubs(
    ends: np.ndarray, stubs: np.ndarray, group: np.ndarray, blocks: np.ndarray, state: np.ndarray
) -> np.ndarray:
    """Fill `ends`, block by block, with random pairs that give vertex v `stubs[v]` ends and match `blocks`.

    Returns where each block starts, and where the last one ends.
    """
    vertices = np.flatnonzero(stubs).astype(np.int32)
    vertices = vertices[np.argsort(group[vertices], kind="stable")]
    rows, columns = np.nonzero(np.triu(blocks))
    order = np.argsort(rows == columns, kind="stable")
    rows, columns = rows[order], columns[order]
    bounds = np.append(0, np.cumsum(blocks[rows, columns] // (1 + (rows == columns))))
    _deal(ends, np.repeat(vertices, stubs[vertices]), np.cumsum(blocks.sum(axis=1)), rows, columns, bounds, state)
    return bounds


def mend_blocks(ends: np.ndarray, bounds: np.ndarray, group: np.ndarray, pairs: Pairs, state: np.ndarray) -> np.ndarray:
    """Add the edges to `pairs`, trading ends where needed. Returns which may still be loops or repeats."""
    refused = insert_all(pairs, ends)
    no_index = np.empty(0, np.uint32)
    _trade(ends.reshape(-1), refused, np.flatnonzero(refused), pairs, group, no_index, 2 * bounds, TRIES // 4, state)
    if refused.any():
        repair(ends, refused, pairs, group, TRIES, state)
    return refused


@compiled
def _deal(
    ends: np.ndarray,
    pool: np.ndarray,
    stops: np.ndarray,
    rows: np.ndarray,
    columns: np.ndarray,
    bounds: np.ndarray,
    state: np.ndarray,
) -> None:
    """`pool` has each group's stubs up to its stop. The blocks within a group must come last."""
    starts = np.zeros(len(stops), np.int64)
    for group in range(1, len(stops)):
        starts[group] = stops[group - 1]
    for block in range(len(rows)):
        a, b, edges = rows[block], columns[block], ends[bounds[block] : bounds[block + 1]]
        # All that is left of a group pairs up within it, so there one random stub per edge is enough.
        if a == b:
            _draw(pool[starts[a] : stops[a]], len(edges), 2, state)
            ones, others = pool[starts[a] + 1 : stops[a] : 2], pool[starts[a] : stops[a] : 2]
        else:
            for group in (a, b):
                _draw(pool[starts[group] : stops[group]], len(edges), 1, state)
                stops[group] -= len(edges)
            ones, others = pool[stops[a] : stops[a] + len(edges) : 1], pool[stops[b] : stops[b] + len(edges) : 1]
        counter = state[0]
        for edge in range(len(edges)):
            counter, bits = random_bits(counter)
            flip = (ones[edge] ^ others[edge]) & (np.int64(bits) >> 63)
            edges[edge, 0], edges[edge, 1] = ones[edge] ^ flip, others[edge] ^ flip
        state[0] = counter


@inlined
def _draw(stubs: np.ndarray, count: int, stride: int, state: np.ndarray) -> None:
    """Going back from the end, give every `stride`th place a random one of the stubs up to it."""
    counter = state[0]
    for step in range(1, count + 1):
        counter, bits = random_bits(counter)
        place = len(stubs) - step * stride
        other = scaled(bits, place + 1)
        stubs[place], stubs[other] = stubs[other], stubs[place]
    state[0] = counter


def shuffle_edges(ends: np.ndarray, state: np.ndarray) -> None:
    shuffle(ends.view(np.uint64).reshape(-1), state)


def repair(
    ends: np.ndarray, refused: np.ndarray, pairs: Pairs, group: np.ndarray, tries: int, state: np.ndarray
) -> None:
    """Place the refused edges, by trading ends within a group. Degrees and blocks stay as they are."""
    flat = ends.reshape(-1)
    positions, starts = positions_by_group(flat, group, int(group.max()) + 1)
    _trade(flat, refused, np.flatnonzero(refused), pairs, group, positions, starts, tries, state)


@compiled
def _trade(
    flat: np.ndarray,
    refused: np.ndarray,
    edges: np.ndarray,
    pairs: Pairs,
    group: np.ndarray,
    positions: np.ndarray,
    starts: np.ndarray,
    tries: int,
    state: np.ndarray,
) -> None:
    """`starts` divides `positions` into groups; without positions, it divides `flat` itself into blocks."""
    for edge in edges:
        for attempt in range(tries):
            if not refused[edge] or insert(pairs, flat[2 * edge], flat[2 * edge + 1]):
                refused[edge] = False
                break
            here = 2 * edge + below(state, 2)
            u, v = flat[here], flat[here ^ 1]
            part = group[u] if len(positions) else np.searchsorted(starts, here + 1) - 1
            there = starts[part] + below(state, starts[part + 1] - starts[part])
            there = np.int64(positions[there]) if len(positions) else there
            x, y = flat[there], flat[there ^ 1]
            if there >> 1 == edge or group[x] != group[u]:
                continue
            # At first only a trade that mends the edge is taken. Later the fault may move to other vertices.
            if not is_free(pairs, u, y) or (2 * attempt < tries and not is_free(pairs, x, v)):
                continue
            if not refused[there >> 1]:
                discard(pairs, x, y)
            insert(pairs, u, y)
            refused[there >> 1] = False
            flat[here], flat[there] = x, u


def build_afresh(ends: np.ndarray, degrees: np.ndarray, state: np.ndarray) -> None:
    """Fill `ends` with a graph that has these degrees, by Havel and Hakimi's construction."""
    order = np.arange(len(degrees), dtype=np.int32)
    shuffle(order, state)
    order = order[np.argsort(-degrees[order], kind="stable")]
    _havel_hakimi(ends, order, -degrees[order].astype(np.int64))
    shuffle_edges(ends, state)


@compiled
def _havel_hakimi(ends: np.ndarray, order: np.ndarray, debts: np.ndarray) -> None:
    """`debts` are the open stubs, negated so that they ascend."""
    edge = 0
    for place in range(len(order)):
        rest, degree = debts[place + 1 :], -debts[place]
        if degree == 0:
            break
        # Of the vertices tied for the last place, those at the back are taken, which keeps the order.
        tie_start, tie_stop = np.searchsorted(rest, rest[degree - 1]), np.searchsorted(rest, rest[degree - 1] + 1)
        for each in range(degree):
            other = each if each < tie_start else tie_stop - 1 - (each - tie_start)
            rest[other] += 1
            ends[edge, 0], ends[edge, 1] = order[place], order[place + 1 + other]
            edge += 1


@compiled
def stir(ends: np.ndarray, pairs: Pairs, trades: int, state: np.ndarray) -> None:
    """Try random trades of ends, which wear away the order of a constructed graph."""
    flat = ends.reshape(-1)
    for _ in range(trades):
        here, there = below(state, len(flat)), below(state, len(flat))
        u, v, x, y = flat[here], flat[here ^ 1], flat[there], flat[there ^ 1]
        if is_free(pairs, u, y) and is_free(pairs, x, v):
            discard(pairs, u, v)
            discard(pairs, x, y)
            insert(pairs, u, y)
            insert(pairs, x, v)
            flat[here], flat[there] = x, u
        elif here >> 1 == there >> 1:
            flat[here], flat[there] = x, u
