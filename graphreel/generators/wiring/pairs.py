"""A hash set of unordered vertex pairs: open addressing in one array, where 0 marks a free slot."""

from __future__ import annotations

import numpy as np

from graphreel.generators.compiled import compiled, inlined, mix, prefetch, scaled

_AHEAD = 16


def pair_set(capacity: int) -> np.ndarray:
    return np.zeros(capacity * 7 // 4 + 8, np.uint64)


@inlined
def _key(u: int, v: int) -> np.uint64:
    return np.uint64(min(u, v)) << np.uint64(32) | np.uint64(max(u, v))


@inlined
def _home(pairs: np.ndarray, key: np.uint64) -> int:
    return scaled(mix(key), len(pairs))


@inlined
def _find(pairs: np.ndarray, key: np.uint64) -> int:
    """The slot that holds the key, or else the free one where it belongs."""
    slot = _home(pairs, key)
    while pairs[slot] != 0 and pairs[slot] != key:
        slot = slot + 1 if slot + 1 < len(pairs) else 0
    return slot


@inlined
def is_free(pairs: np.ndarray, u: int, v: int) -> bool:
    """Whether the pair would be neither a loop nor a repeat."""
    return u != v and pairs[_find(pairs, _key(u, v))] == 0


@inlined
def insert(pairs: np.ndarray, u: int, v: int) -> bool:
    """Add the pair if it is free, and tell whether it was."""
    key = _key(u, v)
    slot = _find(pairs, key)
    if u == v or pairs[slot] != 0:
        return False
    pairs[slot] = key
    return True


@inlined
def discard(pairs: np.ndarray, u: int, v: int) -> None:
    """Remove a pair that is present, and move later keys back so that no search stops short."""
    hole = slot = _find(pairs, _key(u, v))
    while True:
        slot = slot + 1 if slot + 1 < len(pairs) else 0
        if pairs[slot] == 0:
            break
        home = _home(pairs, pairs[slot])
        if (home <= hole or home > slot) if hole < slot else (slot < home <= hole):
            pairs[hole] = pairs[slot]
            hole = slot
    pairs[hole] = 0


@inlined
def _look_ahead(pairs: np.ndarray, ends: np.ndarray, edge: int) -> None:
    if edge + _AHEAD < len(ends):
        prefetch(pairs, _home(pairs, _key(ends[edge + _AHEAD, 0], ends[edge + _AHEAD, 1])))


@compiled
def insert_all(pairs: np.ndarray, ends: np.ndarray, refused: np.ndarray) -> None:
    for edge in range(len(ends)):
        _look_ahead(pairs, ends, edge)
        refused[edge] = not insert(pairs, ends[edge, 0], ends[edge, 1])


@compiled
def discard_all(pairs: np.ndarray, ends: np.ndarray) -> None:
    for edge in range(len(ends)):
        _look_ahead(pairs, ends, edge)
        discard(pairs, ends[edge, 0], ends[edge, 1])


@compiled
def are_present(pairs: np.ndarray, ends: np.ndarray) -> np.ndarray:
    present = np.empty(len(ends), np.bool_)
    for edge in range(len(ends)):
        _look_ahead(pairs, ends, edge)
        present[edge] = not is_free(pairs, ends[edge, 0], ends[edge, 1])
    return present
