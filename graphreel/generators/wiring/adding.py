"""Add edges: pair stubs at random, then trade ends until no loop or repeat is left."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import below, compiled, positions_by_group, shuffle
from graphreel.generators.wiring.pairs import discard, insert, is_free


def pair_stubs(ends: np.ndarray, stubs: np.ndarray, group: np.ndarray, blocks: np.ndarray, state: np.ndarray) -> None:
    """Fill `ends` with pairs, in random order, that give vertex v `stubs[v]` ends and match `blocks`."""
    vertices = np.flatnonzero(stubs).astype(np.int32)
    vertices = vertices[np.argsort(group[vertices], kind="stable")]
    pool = np.repeat(vertices, stubs[vertices])
    volumes = blocks.sum(axis=1)
    _deal(ends, pool, np.cumsum(volumes) - volumes, blocks, state)
    if len(blocks) > 1:
        shuffle(ends.view(np.uint64).reshape(-1), state)


@compiled
def _deal(ends: np.ndarray, pool: np.ndarray, cursors: np.ndarray, blocks: np.ndarray, state: np.ndarray) -> None:
    for a in range(len(blocks)):
        shuffle(pool[cursors[a] : cursors[a + 1] if a + 1 < len(blocks) else len(pool)], state)
    edge = 0
    for a in range(len(blocks)):
        for b in range(a, len(blocks)):
            count = blocks[a, b] // 2 if a == b else blocks[a, b]
            first = cursors[a]
            cursors[a] += count
            second = cursors[b]
            cursors[b] += count
            for each in range(count):
                side = below(state, 2)
                ends[edge + each, side] = pool[first + each]
                ends[edge + each, 1 - side] = pool[second + each]
            edge += count


def repair(
    ends: np.ndarray, refused: np.ndarray, pairs: np.ndarray, group: np.ndarray, tries: int, state: np.ndarray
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
    pairs: np.ndarray,
    group: np.ndarray,
    positions: np.ndarray,
    starts: np.ndarray,
    tries: int,
    state: np.ndarray,
) -> None:
    for edge in edges:
        for attempt in range(tries):
            if not refused[edge] or insert(pairs, flat[2 * edge], flat[2 * edge + 1]):
                refused[edge] = False
                break
            here = 2 * edge + below(state, 2)
            u, v = flat[here], flat[here ^ 1]
            first = starts[group[u]]
            there = np.int64(positions[first + below(state, starts[group[u] + 1] - first)])
            x, y = flat[there], flat[there ^ 1]
            # At first only a trade that mends the edge is taken. Later the fault may move to other vertices.
            if there >> 1 == edge or not is_free(pairs, u, y) or (2 * attempt < tries and not is_free(pairs, x, v)):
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
    shuffle(ends.view(np.uint64).reshape(-1), state)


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
def stir(ends: np.ndarray, pairs: np.ndarray, trades: int, state: np.ndarray) -> None:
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
