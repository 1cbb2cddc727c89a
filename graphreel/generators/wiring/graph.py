"""The live edges, and the edits that bring them to new degrees and blocks."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from graphreel.generators.randomness import random_state
from graphreel.generators.wiring import adding, pairs, removing
from graphreel.generators.wiring.blocks import fit_blocks, tally

NEW = -1
_CHUNK = 1 << 18
_TRIES = 200
# Blocks that are too full by less than this share of all ends (in Frobenius norm) are not worth an edit.
_SLACK = 0.0005


class Wiring:
    """A simple graph on the vertex slots from 0 up to `len(group)`.

    Edges added since the last `take_added` have the id NEW. `degrees` and `blocks` are always
    counted from the edges themselves.
    """

    def __init__(self, group: np.ndarray, groups: int, capacity: int) -> None:
        self.group, self.groups = group, groups
        self.count = 0
        self._ends = np.empty((capacity, 2), np.int32)
        self._ids = np.empty(capacity, np.int64)
        self._pairs = pairs.pair_set(capacity)
        self._gone: list[tuple[np.ndarray, np.ndarray]] = []
        self._first_new = 0
        self._next_id = 0
        self.recount()

    @property
    def ends(self) -> np.ndarray:
        return self._ends[: self.count]

    def recount(self) -> None:
        """Call it after `group` has changed for a vertex with edges."""
        self.degrees, self.blocks = tally(self.ends, self.group, self.groups)

    def isolate(self, slots: np.ndarray) -> None:
        doomed = np.zeros(len(self.group), bool)
        doomed[slots] = True
        self._remove(doomed[self.ends[:, 0]] | doomed[self.ends[:, 1]])

    def remove_within(self, chosen: np.ndarray) -> None:
        """Remove the edges that join two chosen vertices."""
        self._remove(chosen[self.ends[:, 0]] & chosen[self.ends[:, 1]])

    def reshape(self, degrees: np.ndarray, matrix: np.ndarray, random: np.random.Generator) -> None:
        """Reach exactly these degrees, and blocks in the proportions of `matrix`, with few edits."""
        state = random_state(random)
        total = int(degrees.sum())
        ideal = matrix * total
        excess = self.degrees - degrees
        if shed := int(excess[excess > 0].sum()):
            quota = np.maximum(self.blocks - ideal, 0)
            quota += self.blocks * (max(shed - quota.sum(), 0) / self.blocks.sum())
            self._remove(removing.shed_degrees(self.ends, excess, self.group, quota, state))
        # A block within one edge of its ideal is as near as whole edges come.
        surplus = np.where(matrix > 0, np.maximum(self.blocks - ideal - 2, 0), self.blocks)
        if np.sqrt((surplus**2).sum()) > _SLACK * total or surplus[matrix == 0].any():
            marked = np.zeros(self.count, bool)
            order = removing.random_order(self.count, state)
            removing.mark_edges(self.ends, order, marked, excess, self.group, self.blocks - ideal, 0)
            self._remove(marked)
        stubs = degrees - self.degrees
        if stubs.any():
            volumes = np.bincount(self.group, stubs, self.groups).astype(np.int64)
            blocks = fit_blocks(np.maximum(ideal - self.blocks, 0), matrix > 0, volumes, random)
            self._add(stubs, blocks, degrees, state)

    def _remove(self, marked: np.ndarray) -> None:
        gone = _rows(self.ends, marked)
        self._gone.append((gone, self._ids[: self.count][marked]))
        pairs.discard_all(self._pairs, gone)
        kept = 0
        for start in range(0, self.count, _CHUNK):  # in chunks, so that no second copy of the graph exists
            keep = start + np.flatnonzero(~marked[start : start + _CHUNK])
            self._ends[kept : kept + len(keep)] = _rows(self._ends, keep)
            self._ids[kept : kept + len(keep)] = self._ids[keep]
            kept += len(keep)
        self.count = self._first_new = kept
        self._count_in(gone, -1)

    def _count_in(self, ends: np.ndarray, sign: int) -> None:
        degrees, blocks = tally(ends, self.group, self.groups)
        self.degrees += sign * degrees
        self.blocks += sign * blocks

    def _add(self, stubs: np.ndarray, blocks: np.ndarray, degrees: np.ndarray, state: np.ndarray) -> None:
        old = self.count
        self.count += int(stubs.sum()) // 2
        self._ids[old : self.count] = NEW
        new, refused = self.ends[old:], np.zeros(self.count, bool)
        adding.pair_stubs(new, stubs, self.group, blocks, state)
        pairs.insert_all(self._pairs, new, refused[old:])
        if refused[old:].any():
            adding.repair(new, refused[old:], self._pairs, self.group, _TRIES, state)
        if not refused[old:].any():
            self._count_in(new, 1)
            return
        before = self.ends[:old].copy()
        self._repair_at_any_cost(refused, degrees, state)
        changed = np.flatnonzero((before != self.ends[:old]).any(axis=1))
        self._gone.append((before[changed], self._ids[changed]))
        self._ids[changed] = NEW
        self._first_new = 0
        self.recount()

    def _repair_at_any_cost(self, refused: np.ndarray, degrees: np.ndarray, state: np.ndarray) -> None:
        """Give up, in turn: keeping the old edges, the blocks, and the graph so far. Never the degrees."""
        for group in (self.group, np.zeros_like(self.group)):
            for tries in (_TRIES, 10 * _TRIES, 100 * _TRIES):
                if 0 < int(refused.sum()) * (tries - _TRIES) < 200 * self.count + 10**6 or tries == _TRIES:
                    adding.repair(self.ends, refused, self._pairs, group, tries, state)
            if not refused.any():
                return
        adding.build_afresh(self.ends, degrees, state)
        self._pairs[:] = 0
        pairs.insert_all(self._pairs, self.ends, refused)
        adding.stir(self.ends, self._pairs, 20 * self.count, state)

    def take_removed(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends and ids of the edges removed since the last call. A pair that came back keeps its id."""
        ends = np.concatenate([self._ends[:0], *(ends for ends, _ in self._gone)])
        ids = np.concatenate([self._ids[:0], *(ids for _, ids in self._gone)])
        self._gone = []
        if not len(ids) or self._first_new == self.count or not (back := pairs.are_present(self._pairs, ends)).any():
            return ends, ids
        returned = np.flatnonzero(back)
        returned = returned[np.argsort(_keys(ends[returned]))]
        keys = _keys(ends[returned])
        for start in range(self._first_new, self.count, _CHUNK):
            chunk = _keys(self.ends[start : start + _CHUNK])
            found = keys.searchsorted(chunk).clip(max=len(keys) - 1)
            hits = np.flatnonzero(keys[found] == chunk)
            self._ends[start + hits], self._ids[start + hits] = ends[returned[found[hits]]], ids[returned[found[hits]]]
        return _rows(ends, ~back), ids[~back]

    def take_added(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Give ids to the new edges, and hand out their ends and ids in chunks. Call `take_removed` first."""
        for start in range(self._first_new, self.count, _CHUNK):
            ends, slots = self.ends[start : start + _CHUNK], self._ids[start : min(start + _CHUNK, self.count)]
            new = slots == NEW
            ids = np.arange(self._next_id, self._next_id + np.count_nonzero(new))
            slots[new] = ids
            self._next_id += len(ids)
            yield (ends if len(ids) == len(ends) else _rows(ends, new)), ids
        self._first_new = self.count


def _rows(ends: np.ndarray, chosen: np.ndarray) -> np.ndarray:
    """`ends[chosen]`, several times faster: each row moves as one number."""
    return ends.view(np.uint64).reshape(-1)[chosen].view(np.int32).reshape(-1, 2)


def _keys(ends: np.ndarray) -> np.ndarray:
    return np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64) << 32 | np.maximum(ends[:, 0], ends[:, 1])
