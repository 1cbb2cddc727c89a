"""GenCAT, after Maekawa et al.

Each vertex draws its shares of edges to the classes, around its class's preference. They decide its
edges and, as its membership, its attributes. The paper samples edges from those shares; here they are
rounded to stubs, balanced between the classes and paired. So the number of edges and the degrees are
exact, and the preferences are met as nearly as whole edges allow. docs/gencat.md has the keys.
"""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from graphreel.errors import log
from graphreel.events import FRAME_BYTES, FRAME_EVENTS, Frame, event_table, join_frames
from graphreel.generators.gencat.attributes import Attributes, membership
from graphreel.generators.gencat.connecting import connect
from graphreel.generators.gencat.edges import directed_edges, room_for, undirected_edges
from graphreel.generators.gencat.request import Request
from graphreel.generators.gencat.shares import class_shares, share_moments, whole_stubs
from graphreel.generators.randomness import random_stream
from graphreel.generators.registry import Model
from graphreel.generators.wiring.balance import balance
from graphreel.scenario import Section
from graphreel.schema import EdgeType, Schema, VertexType
from graphreel.stream import Frames, Measures, Stream

_NOTICEABLE = 0.02


def generate(section: Section, seed: int, scale: float) -> Model:
    """`scale` multiplies the vertices and the edges."""
    request = Request(section, seed, scale)
    attributes = Attributes(section.section("attributes"), request.classes) if "attributes" in section else None
    properties = {"class": "int64"} | ({"features": "list<float64>"} if attributes else {})
    properties |= {"membership": "list<float64>"} if section.flag("membership", False) else {}
    node = VertexType(name="Node", properties=properties, ops=frozenset({"add_vertex"}))
    link = EdgeType(name="LINK", ends=(("Node", "Node"),), directed=request.directed, ops=frozenset({"add_edge"}))
    size = request.vertices + request.edges

    def frames() -> Frames:
        return _Run(request, attributes, seed).frames(node, link)

    return Model(
        Stream(Schema.of(node, link), frames, ticks=range(request.arrival), expected_events=size), elements=size
    )


class _Run:
    def __init__(self, request: Request, attributes: Attributes | None, seed: int) -> None:
        self.request, self.attributes, self.seed = request, attributes, seed
        self.classes = _deal_classes(request, random_stream(seed, "gencat classes"))
        self.members = np.split(np.argsort(self.classes, kind="stable").astype(np.int32), np.cumsum(request.sizes)[:-1])
        self.memberships, stubs = np.empty((request.vertices, request.classes)), []
        self.typical = np.empty((request.classes, request.classes))
        for own, rows in enumerate(self.members):
            random, room = random_stream(seed, "gencat shares", own), room_for(own, self.members)
            deviation = None if request.deviation is None else request.deviation[own]
            shares = class_shares(own, request.mean[own], deviation, request.degrees[rows], room, random)
            stubs.append(whole_stubs(shares, request.degrees[rows], room, random))
            self.memberships[rows] = belonging = membership(
                shares, own, request.mean[own, own] < 1 / request.classes - 1e-9
            )
            self.typical[own] = np.einsum("vc->c", belonging) / len(rows)
        random = random_stream(seed, "gencat edges")
        if request.directed:
            self.ends = directed_edges(stubs, self.members, request.degrees, random)
        else:
            allowed = request.mean + request.mean.T > 0
            self.ends = undirected_edges(stubs, self.members, self.classes, request.degrees, allowed, random)
        if request.connected:
            connect(self.ends, self.classes, directed=request.directed)
        self.feature_sums = np.zeros(attributes.means.shape if attributes else 0)

    def frames(self, node: VertexType, link: EdgeType) -> Frames:
        """Vertices arrive in the order of their ids, and an edge with the later of its ends."""
        request, measures = self.request, self._measure_edges()
        ticks = np.arange(request.vertices) * request.arrival // request.vertices
        ends, edge_ticks, sent = self.ends, np.broadcast_to(np.int64(0), len(self.ends)), 0
        if request.arrival > 1:
            edge_ticks = ticks[np.maximum(ends[:, 0], ends[:, 1])]
            ends, edge_ticks = ends[np.argsort(edge_ticks, kind="stable")], np.sort(edge_ticks)
        for vertices, stop in self._vertex_frames(node, ticks):
            # The edges of a tick wait until all its vertices are out.
            ready = len(ends) if stop == len(ticks) else int(edge_ticks.searchsorted(ticks[stop])) if ticks[stop] else 0
            parts = [vertices]
            for start in range(sent, ready, FRAME_EVENTS):
                part = slice(start, min(start + FRAME_EVENTS, ready))
                src, dst = (ends[part, side].astype(np.int64) for side in (0, 1))
                table = event_table(
                    "add_edge", link, t=edge_ticks[part].copy(), id=np.arange(part.start, part.stop), src=src, dst=dst
                )
                parts.append(Frame({("add_edge", link.name): table}))
                if request.arrival == 1:
                    yield from parts
                    parts = []
            yield join_frames(parts)
            sent = ready
        if self.attributes:
            measures["max_attribute_error"] = float(
                np.abs(self.feature_sums / request.sizes[:, None] - self.attributes.means).max()
            )
        return measures

    def _vertex_frames(self, node: VertexType, ticks: np.ndarray) -> Iterator[tuple[Frame, int]]:
        attributes = self.attributes
        if attributes:
            leaning = attributes.leaning(self.typical)
        step = max(
            1, min(FRAME_EVENTS, FRAME_BYTES // 16 // (self.request.classes + (attributes.count if attributes else 0)))
        )
        for block, start in enumerate(range(0, len(ticks), step)):
            part = slice(start, min(start + step, len(ticks)))
            props = {"class": self.classes[part], "membership": _lists(self.memberships[part])}
            if attributes:
                random = random_stream(self.seed, "gencat attributes", block)
                features = attributes.draw(self.memberships[part], self.classes[part], leaning, random)
                np.add.at(
                    self.feature_sums.reshape(-1), _cells(self.classes[part], attributes.count), features.reshape(-1)
                )
                props["features"] = _lists(features)
            table = event_table("add_vertex", node, t=ticks[part], id=np.arange(part.start, part.stop), props=props)
            yield Frame({("add_vertex", node.name): table}), part.stop

    def _measure_edges(self) -> Measures:
        """The paper's equations 1, 2 and 14, from the edges themselves. Vertices without edges have no shares."""
        request = self.request
        degrees, moments = share_moments(self.ends, self.classes, request.classes, request.directed)
        mean, squares = moments[1:] / np.maximum(moments[0], 1)
        deviation, asked = np.sqrt(np.maximum(squares - mean**2, 0)), request.asked > 0
        measures = {
            "degree_mape": float((np.abs(degrees - request.asked)[asked] / request.asked[asked]).sum() / len(degrees))
        }
        for name, wanted, found in (("mean", request.mean, mean), ("deviation", request.deviation, deviation)):
            if wanted is not None:
                measures[f"mse_{name}"] = float(((found - wanted) ** 2).mean())
                a, b = np.unravel_index(np.abs(found - wanted).argmax(), found.shape)
                # A deviation of 0 asks for the least that whole edges allow.
                if abs(found - wanted)[a, b] > _NOTICEABLE and wanted.any():
                    log.warning(
                        "%s: these classes and degrees did not allow it, so this is the nearest graph found: "
                        "entry [%d][%d] is %.3f instead of %.3f, and the mean squared error is %.1e",
                        *(
                            request.section.place(f"preference_{name}"),
                            a,
                            b,
                            found[a, b],
                            wanted[a, b],
                            measures[f"mse_{name}"],
                        ),
                    )
        return measures


def _deal_classes(request: Request, random: np.random.Generator) -> np.ndarray:
    """An undirected graph can only have the preferences if each class has its stationary share of all edge ends."""
    if request.class_of is not None:
        return request.class_of
    classes, degrees = (
        random.permutation(np.repeat(np.arange(request.classes, dtype=np.int16), request.sizes)),
        request.degrees,
    )
    if request.directed or request.classes == 1:
        return classes
    volumes = request.sizes / request.vertices
    for _ in range(300):
        volumes = (volumes + np.einsum("a,ab->b", volumes, request.mean)) / 2
    flows, traded = volumes[:, None] * request.mean, degrees.copy()
    balance(traded, np.zeros_like(degrees), classes, (flows + flows.T) / 2, random)
    # Each vertex keeps its degree, and takes the class of one that was traded that degree.
    moved = np.flatnonzero(traded != degrees)
    classes[moved[np.argsort(degrees[moved], kind="stable")]] = classes[moved[np.argsort(traded[moved], kind="stable")]]
    return classes


def _cells(rows: np.ndarray, width: int) -> np.ndarray:
    return (rows.astype(np.int64)[:, None] * width + np.arange(width)).reshape(-1)


def _lists(rows: np.ndarray) -> pa.Array:
    return pa.LargeListArray.from_arrays(np.arange(len(rows) + 1) * rows.shape[1], rows.reshape(-1))
