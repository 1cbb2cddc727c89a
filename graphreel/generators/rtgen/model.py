"""RTGEN, after Massri, Miklos, Raipin and Meye: "RTGEN: A Relative Temporal Graph GENerator" (2022).

Each snapshot grows out of the one before:

1. Communities merge and split; vertices come, go or move until each community has its share.
2. The optimal transport plan between the present degrees and the asked ones gives each vertex a target.
3. Edges are removed and added until every vertex has its target and every block its share.

The paper draws the edges of step 3 as Chung and Lu do, and repeats until it is near. Here stubs are
paired, so the degrees are exact and the matrix is met up to whole edges. docs/rtgen.md has the keys.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from graphreel.errors import GraphreelError, log
from graphreel.events import Frame, event_table
from graphreel.generators.randomness import apportion, random_state, random_stream
from graphreel.generators.registry import Model
from graphreel.generators.rtgen.communities import Merge
from graphreel.generators.rtgen.population import Population
from graphreel.generators.rtgen.request import Goal, Request
from graphreel.generators.rtgen.spread import spread_over
from graphreel.generators.wiring.degrees import Histogram, earth_movers_distance
from graphreel.scenario import Section
from graphreel.schema import EdgeType, ElementType, Schema, VertexType
from graphreel.stream import Frames, Stream

if TYPE_CHECKING:
    from graphreel.generators.wiring.graph import Wiring


def generate(section: Section, seed: int, scale: float) -> Model:
    """`scale` multiplies the numbers of vertices."""
    request = Request(section, scale)
    later = request.snapshots > 1
    vertex_ops = {"add_vertex", *(["remove_vertex"] if later and np.diff(request.vertex_counts).min() < 0 else [])}
    vertex_ops |= {"set_vertex"} if later and _sizes_may_change(request) else set()
    node = VertexType(name="Node", properties={"community": "int64"}, ops=frozenset(vertex_ops))
    edge_ops = frozenset(["add_edge", "remove_edge"] if later else ["add_edge"])
    link = EdgeType(name="LINK", ends=(("Node", "Node"),), directed=False, ops=edge_ops)
    steps = np.diff([request.vertex_counts, request.edge_counts], prepend=0)
    stream = Stream(
        Schema.of(node, link),
        lambda: _Run(request, seed, node, link).frames(),
        ticks=range(request.snapshots * request.spread),
        expected_events=int(np.abs(steps).sum()),
    )
    return Model(stream, elements=max(request.vertex_counts) + max(request.edge_counts))


def _sizes_may_change(request: Request) -> bool:
    communities = request.communities
    first = communities.matrix(0)
    later = (communities.matrix(snapshot) for snapshot in range(1, request.snapshots))
    return bool(communities.changes) or not all(_same_shares(first, matrix) for matrix in later)


def _same_shares(one: np.ndarray, other: np.ndarray) -> bool:
    return bool(np.abs(one.sum(axis=1) - other.sum(axis=1)).max() < 1e-12)


class _Run:
    def __init__(self, request: Request, seed: int, node: VertexType, link: EdgeType) -> None:
        from graphreel.generators.wiring.graph import Wiring

        self.request, self.seed, self.node, self.link = request, seed, node, link
        self.population = Population(max(request.vertex_counts), request.communities.count)
        self.wiring: Wiring = Wiring(self.population.community, request.communities.count, max(request.edge_counts))
        self.records: list[dict[str, Any]] = []
        self.warned = False

    def frames(self) -> Frames:
        previous = None
        for tick in range(self.request.snapshots):
            goal = self.request.goal(tick)
            yield from self._spread(tick, self._snapshot(tick, goal, previous))
            previous = goal
        # The paper divides by the number of snapshots outside the root.
        eps_d = math.hypot(*(record["emd"] for record in self.records)) / len(self.records)
        eps_c = math.hypot(*(record["norm_difference"] for record in self.records)) / len(self.records)
        worst = {f"max_{key}": max(record[key] for record in self.records) for key in ("emd", "frobenius")}
        return {**worst, "eps_d": eps_d, "eps_c": eps_c, "snapshots": self.records}

    def _spread(self, snapshot: int, frames: Iterator[Frame]) -> Iterator[Frame]:
        request = self.request
        if request.spread == 1:
            return frames
        vertices, edges = np.diff([request.vertex_counts, request.edge_counts], prepend=0)[:, snapshot]
        vertex_share = vertices / (abs(vertices) + max(abs(edges), 2 * abs(vertices), 1))
        ticks = range(snapshot * request.spread, (snapshot + 1) * request.spread)
        return spread_over(ticks, frames, vertex_share, random_state(random_stream(self.seed, "spread", snapshot))[0])

    def _snapshot(self, tick: int, goal: Goal, previous: Goal | None) -> Iterator[Frame]:
        population, wiring = self.population, self.wiring
        was_alive, old_community, old_count = population.alive.copy(), population.community.copy(), wiring.count
        left, came = self._update_vertices(tick, goal, previous)
        moved = np.flatnonzero(was_alive & population.alive & (old_community != population.community))
        if (was_alive & (old_community != population.community)).any():
            wiring.recount()
        if len(left):
            wiring.isolate(left)
        least_edits = old_count - wiring.count
        merged = any(change.at == tick for change in self.request.communities.changes)
        if previous is None or merged or not _same_goal(goal, previous):
            least_edits += self._update_edges(tick, goal, old_community, was_alive)

        def frame(op: str, element_type: ElementType, **columns: Any) -> Frame:
            return Frame({(op, element_type.name): event_table(op, element_type, t=tick, **columns)})

        def edge_frame(op: str, ends: np.ndarray, ids: np.ndarray) -> Frame:
            src, dst = population.ids_of(ends[:, 0]), population.ids_of(ends[:, 1])
            return frame(op, self.link, id=ids, src=src, dst=dst)

        def vertex_frame(op: str, slots: np.ndarray) -> Frame:
            return frame(op, self.node, id=population.ids[slots], props={"community": population.community[slots]})

        gone_ends, gone_ids = wiring.take_removed()
        for start in range(0, len(gone_ids), 1 << 18):
            yield edge_frame("remove_edge", gone_ends[start : start + (1 << 18)], gone_ids[start : start + (1 << 18)])
        yield vertex_frame("remove_vertex", left)
        yield vertex_frame("add_vertex", came)
        for ends, ids in wiring.take_added():
            yield edge_frame("add_edge", ends, ids)
        yield vertex_frame("set_vertex", moved)
        self._measure(tick, goal, edits=2 * len(gone_ids) + wiring.count - old_count, least_edits=least_edits)

    def _update_vertices(self, tick: int, goal: Goal, previous: Goal | None) -> tuple[np.ndarray, np.ndarray]:
        population, random = self.population, random_stream(self.seed, "rtgen vertices", tick)
        for change in self.request.communities.changes:
            if change.at == tick and isinstance(change, Merge):
                population.community[population.members(change.members)] = change.members[0]
            elif change.at == tick and not isinstance(change, Merge):
                slots = np.flatnonzero(population.members(change.parts[:1]))
                population.settle(slots, np.array(change.parts), change.shares, random)
        sizes = apportion(goal.vertices, goal.matrix.sum(axis=1))
        left, came = population.resize(sizes, random)
        if previous is not None and not _same_shares(self._carried(previous, tick), goal.matrix):
            population.migrate(sizes, random)
        return left, came

    def _carried(self, previous: Goal, tick: int) -> np.ndarray:
        """The matrix of the snapshot before, after this tick's merges and splits."""
        matrix = previous.matrix.copy()
        for change in self.request.communities.changes:
            if change.at == tick:
                change.apply(matrix)
        return matrix

    def _update_edges(self, tick: int, goal: Goal, old_community: np.ndarray, was_alive: np.ndarray) -> int:
        """Returns the cost of the transport plan, in edges."""
        from graphreel.generators.rtgen.transport import target_degrees
        from graphreel.generators.wiring.balance import balance

        population, wiring = self.population, self.wiring
        random = random_stream(self.seed, "rtgen edges", tick)
        slots = np.flatnonzero(population.alive)
        degrees = wiring.degrees[slots]
        targets = target_degrees(degrees, goal.histogram, random)
        least_edits = int(np.abs(targets - degrees).sum()) // 2
        if self.request.communities.count > 1:
            balance(targets, degrees, population.community[slots], goal.matrix, random)
        for change in self.request.communities.changes:
            if change.at == tick and isinstance(change, Merge):
                # The blocks cannot see the old border any more, so the edges within are drawn anew.
                wiring.remove_within(was_alive & np.isin(old_community, change.members))
        wanted = np.zeros(len(population.alive), np.int32)
        wanted[slots] = targets
        wiring.reshape(wanted, goal.matrix, random)
        if not np.array_equal(wiring.degrees, wanted):
            raise GraphreelError(f"snapshot {tick} missed its degrees; this is a fault in graphreel, please report it")
        return least_edits

    def _measure(self, tick: int, goal: Goal, **edits: int) -> None:
        wiring = self.wiring
        measured = wiring.blocks / (2 * wiring.count) if wiring.count else goal.matrix
        frobenius = _norm(measured - goal.matrix)
        self.records.append(
            {
                "t": (tick + 1) * self.request.spread - 1,
                "vertices": goal.vertices,
                "edges": wiring.count,
                "emd": earth_movers_distance(goal.law, Histogram.of(wiring.degrees[self.population.alive])),
                "frobenius": frobenius,
                "norm_difference": abs(_norm(measured) - _norm(goal.matrix)),
                **edits,
            }
        )
        if frobenius > goal.matrix_tolerance and not self.warned:
            self.warned = True
            log.warning(
                "%s: snapshot %d misses the matrix by %.4f (Frobenius distance), because its degrees are kept exact "
                "and the largest find too few neighbours where the matrix wants them",
                *(self.request.section.place("communities"), tick, frobenius),
            )


def _same_goal(one: Goal, other: Goal) -> bool:
    parts = ((goal.histogram.values, goal.histogram.counts, goal.matrix) for goal in (one, other))
    return all(map(np.array_equal, *parts))


def _norm(matrix: np.ndarray) -> float:
    return math.sqrt((matrix**2).sum())
