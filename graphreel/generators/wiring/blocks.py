"""Block matrices. Entry (a, b) counts the edge ends that lie in group a and lead to group b.

So they are symmetric, an edge within a group counts twice, and a row sums to the group's degrees.
"""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import compiled

_SCALING_ROUNDS = 200


@compiled
def tally(ends: np.ndarray, group: np.ndarray, groups: int) -> tuple[np.ndarray, np.ndarray]:
    """The degrees and the block matrix of the edges."""
    degrees = np.zeros(len(group), np.int32)
    one_way = np.zeros((groups, groups), np.int64)
    for edge in range(len(ends)):
        u, v = np.uint32(ends[edge, 0]), np.uint32(ends[edge, 1])
        degrees[u] += 1
        degrees[v] += 1
        one_way[np.uint16(group[u]), np.uint16(group[v])] += 1
    for a in range(groups):
        for b in range(a + 1):
            one_way[a, b] = one_way[b, a] = one_way[a, b] + one_way[b, a]
    return degrees, one_way


def between_sides(blocks: np.ndarray) -> np.ndarray:
    """The matrix of a graph with two sides, each of which has these groups."""
    return np.block([[0 * blocks, blocks], [blocks.T, 0 * blocks]])


def sides_joined(blocks: np.ndarray) -> np.ndarray:
    half = len(blocks) // 2
    return blocks.reshape(2, half, 2, half).sum(axis=(0, 2))


def only_between_sides(blocks: np.ndarray) -> np.ndarray:
    """The same rows' sums, with the ends of any edges within one side paired with those within the other."""
    half = len(blocks) // 2
    across, within = blocks[:half, half:].copy(), (blocks[:half, :half], blocks[half:, half:])
    np.add.at(across, tuple(np.repeat(np.arange(half), each.sum(axis=1)) for each in within), 1)
    return between_sides(across)


def fit_blocks(wanted: np.ndarray, allowed: np.ndarray, stubs: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """The block matrix near `wanted` whose rows sum exactly to `stubs`.

    A block that is not `allowed` gets an edge only where the stubs can pair in no other way.
    """
    shares = wanted + allowed * (1e-3 * stubs.sum() / len(stubs) ** 2)
    for _ in range(_SCALING_ROUNDS):
        sums = shares.sum(axis=1)
        if np.abs(sums - stubs).max() < 0.5:
            break
        factors = np.sqrt(stubs / np.maximum(sums, 1e-9))
        shares *= np.outer(factors, factors)
    room = np.minimum(1, stubs / np.maximum(shares.sum(axis=1), 1e-9))
    shares *= np.minimum.outer(room, room)

    rows, columns = np.nonzero(np.triu(allowed & np.outer(stubs > 0, stubs > 0)))
    edges = shares[rows, columns] / (1 + (rows == columns))
    whole = np.floor(edges)
    blocks = np.zeros(wanted.shape, np.int64)
    blocks[rows, columns] = whole
    blocks = blocks + blocks.T
    # A random order in which a block tends to come early if its remainder is large, or one of its groups small.
    lateness = np.minimum(stubs[rows], stubs[columns]) / np.maximum(edges - whole, 1e-9)
    order = np.argsort(random.random(len(edges)) * lateness, kind="stable")
    _pair_leftovers(blocks, stubs - blocks.sum(axis=1), rows[order], columns[order], allowed)
    return blocks


@compiled
def _pair_leftovers(
    blocks: np.ndarray, left: np.ndarray, rows: np.ndarray, columns: np.ndarray, allowed: np.ndarray
) -> None:
    for most in (1, 1 << 40):
        for block in range(len(rows)):
            a, b = rows[block], columns[block]
            _join(blocks, left, a, b, min(most, left[a] // 2 if a == b else min(left[a], left[b])))
    for a in range(len(left)):
        for b in range(a, len(left)):
            if left[a] and left[b]:
                _bridge(blocks, left, a, b, allowed)
                _join(blocks, left, a, b, left[a] // 2 if a == b else min(left[a], left[b]))


@compiled
def _bridge(blocks: np.ndarray, left: np.ndarray, a: int, b: int, allowed: np.ndarray) -> None:
    """Groups a and b may not meet: trade edges (c, d) for (a, c) and (b, d)."""
    for c in range(len(left)):
        for d in range(len(left) if allowed[a, c] else 0):
            if allowed[b, d]:
                count = min(left[a] // 2 if a == b else min(left[a], left[b]), blocks[c, d] // (2 if c == d else 1))
                _join(blocks, left, c, d, -count)
                _join(blocks, left, a, c, count)
                _join(blocks, left, b, d, count)


@compiled
def _join(blocks: np.ndarray, left: np.ndarray, a: int, b: int, edges: int) -> None:
    blocks[a, b] += edges
    blocks[b, a] += edges
    left[a] -= edges
    left[b] -= edges
