"""The live edges, and the edits that bring them to new degrees and blocks."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from graphreel.generators.compiled import random_order
from graphreel.generators.randomness import random_state
from graphreel.generators.wiring import adding, pairs, removing
from graphreel.generators.wiring.blocks import fit_blocks, only_between_sides, tally
from graphreel.generators.wiring.degrees import Histogram, overloaded_hubs
from graphreel.generators.wiring.portions import too_many_parts

NEW = -1
_CHUNK = 1 << 18
# Blocks that are too full by less than this share of all ends (in Frobenius norm) are not worth an edit.
_SLACK = 0.0005


class Wiring:
    """A simple graph on the vertex slots from 0 up to `len(group)`.

    Edges added since the last `take_added` have the id NEW. `degrees` and `blocks` are always
    counted from the edges themselves. If it is `two_sided`, each edge joins the first half of the groups
    to the second.
    """

    def __init__(self, group: np.ndarray, groups: int, capacity: int, *, two_sided: bool = False) -> None:
        self.group, self.groups, self._two_sided = group, groups, two_sided
        self.count = 0
        self._ends = np.empty((capacity, 2), np.int32)
        self._ids = np.empty(capacity, np.int64)
        self._pairs: pairs.Pairs | None = None
        self._gone: list[tuple[np.ndarray, np.ndarray]] = []
        self._first_new = 0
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
            order = random_order(self.count, state)
            removing.mark_edges(self.ends, order, marked, excess, self.group, self.blocks - ideal, 0)
            self._remove(marked)
        stubs = degrees - self.degrees
        if stubs.any():
            volumes = np.bincount(self.group, stubs, self.groups).astype(np.int64)
            blocks = fit_blocks(np.maximum(ideal - self.blocks, 0), matrix > 0, volumes, random)
            blocks = only_between_sides(blocks) if self._two_sided else blocks
            self.add(
                int(volumes.sum()) // 2,
                lambda ends: adding.pair_stubs(ends, stubs, self.group, blocks, state),
                degrees,
                state,
            )

    def _remove(self, marked: np.ndarray) -> None:
        gone = _rows(self.ends, marked)
        self._gone.append((gone, self._ids[: self.count][marked]))
        self._pairs = None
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

    def add(self, count: int, deal: Callable[[np.ndarray], np.ndarray], degrees: np.ndarray, state: np.ndarray) -> None:
        """`deal` fills in the new edges as `adding.pair_stubs` does. With them, the vertices have `degrees`."""
        old = self.count
        if old + count > len(self._ids):
            room = (old + count) * 21 // 20
            self._ends, self._ids = (_grown(each[:old], room) for each in (self._ends, self._ids))
            self._pairs = None
        self._pairs = self._pairs or pairs.pair_set(self.ends, len(self._ends), exact=False)
        self.count += count
        self._ids[old : self.count] = NEW
        new = self.ends[old:]
        refused = adding.mend_blocks(new, deal(new), self.group, self._pairs, state)
        if not refused.any():
            self._count_in(new, 1)
        else:
            self._pairs, before = None, self.ends[:old].copy()
            self._repair_at_any_cost(old, degrees, state)
            changed = np.flatnonzero((before != self.ends[:old]).any(axis=1))
            self._gone.append((before[changed], self._ids[changed]))
            self._ids[changed] = NEW
            self._first_new = 0
            self.recount()
        adding.shuffle_edges(new, state)

    def _repair_at_any_cost(self, old: int, degrees: np.ndarray, state: np.ndarray) -> None:
        """Give up, in turn: keeping the old edges, the blocks, and the graph so far. Never the degrees."""
        exact = pairs.pair_set(self.ends[:0], self.count, exact=True)
        refused = pairs.insert_all(exact, self.ends)
        sides = self.group // (self.groups // 2) if self._two_sided else np.zeros_like(self.group)
        for first, group in ((old, self.group), (0, self.group), (0, sides)):
            for tries in (adding.TRIES, 10 * adding.TRIES, 100 * adding.TRIES):
                # More tries are only for the last few, so that the work stays in proportion to the graph.
                if refused.any() and refused.sum() * (tries - adding.TRIES) < 200 * self.count + 10**6:
                    adding.repair(self.ends[first:], refused[first:], exact, group, tries, state)
        if refused.any():
            if self._two_sided or overloaded_hubs(Histogram.of(degrees)):  # the whole graph's were checked
                raise too_many_parts()
            del exact
            adding.build_afresh(self.ends, degrees, state)
            adding.stir(self.ends, pairs.pair_set(self.ends, self.count, exact=True), 20 * self.count, state)

    def take_removed(self) -> tuple[np.ndarray, np.ndarray]:
        """The ends and ids of the edges removed since the last call. A pair that came back keeps its id."""
        ends = np.concatenate([self._ends[:0], *(ends for ends, _ in self._gone)])
        ids = np.concatenate([self._ids[:0], *(ids for _, ids in self._gone)])
        self._gone = []
        if not len(ids) or self._first_new == self.count:
            return ends, ids
        # Rough sets narrow both sides down to a few candidates, which are then matched exactly.
        maybe_removed = pairs.are_present(pairs.pair_set(ends, len(ends), exact=False), self.ends[self._first_new :])
        here = self._first_new + np.flatnonzero(maybe_removed)
        there = np.flatnonzero(pairs.are_present(pairs.pair_set(self.ends[here], len(here), exact=False), ends))
        _, found_here, found_there = np.intersect1d(_keys(self.ends[here]), _keys(ends[there]), True, True)
        here, there = here[found_here], there[found_there]
        self._ends[here], self._ids[here] = ends[there], ids[there]
        gone = np.ones(len(ids), bool)
        gone[there] = False
        return _rows(ends, gone), ids[gone]

    def take_added(self, next_id: int) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Give ids to the new edges, and hand out their ends and ids in chunks. Call `take_removed` first."""
        for start in range(self._first_new, self.count, _CHUNK):
            ends, slots = self.ends[start : start + _CHUNK], self._ids[start : min(start + _CHUNK, self.count)]
            is_new = slots == NEW
            new = slice(None) if is_new.all() else is_new
            ids = np.arange(next_id, next_id + len(slots[new]))
            slots[new] = ids
            next_id += len(ids)
            yield _rows(ends, new), ids
        self._first_new = self.count


def _grown(rows: np.ndarray, size: int) -> np.ndarray:
    grown = np.empty((size, *rows.shape[1:]), rows.dtype)
    grown[: len(rows)] = rows
    return grown


def _rows(ends: np.ndarray, chosen: np.ndarray | slice) -> np.ndarray:
    """`ends[chosen]`, several times faster: each row moves as one number."""
    return ends.view(np.uint64).reshape(-1)[chosen].view(np.int32).reshape(-1, 2)


def _keys(ends: np.ndarray) -> np.ndarray:
    return np.minimum(ends[:, 0], ends[:, 1]).astype(np.int64) << 32 | np.maximum(ends[:, 0], ends[:, 1])
