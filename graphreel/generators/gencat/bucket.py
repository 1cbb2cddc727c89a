"""The vertices of one bucket: their degrees and classes, and their stubs for each class."""

from __future__ import annotations

import numpy as np

from graphreel.generators.gencat.attributes import membership
from graphreel.generators.gencat.request import Request
from graphreel.generators.gencat.shares import class_shares, move_stubs, whole_stubs
from graphreel.generators.randomness import random_state, random_stream
from graphreel.generators.wiring.balance import balance
from graphreel.generators.wiring.blocks import fit_blocks
from graphreel.generators.wiring.portions import portioned, too_many_parts

Stubs = list[np.ndarray]  # for each class: a row for each of its members, and a column for each class


class Bucket:
    """Every part that needs it works it out alike."""

    def __init__(self, request: Request, number: int, seed: int) -> None:
        self._request, self._seed, self.number = request, seed, number
        self._sizes = request.bucket_sizes[number]
        self.asked, self.degrees, class_of = request.degrees_in(number)
        self.classes = self._deal_classes() if class_of is None else class_of
        self.members = np.split(np.argsort(self.classes, kind="stable").astype(np.int32), np.cumsum(self._sizes)[:-1])
        self.ids = request.layout.vertex_ids(number, np.arange(len(self.classes)))

    def random(self, purpose: str) -> np.random.Generator:
        return random_stream(self._seed, f"gencat {purpose}", self.number)

    def _deal_classes(self) -> np.ndarray:
        """An undirected graph can only have the preferences if each class has its stationary share of all edge ends."""
        request, degrees, random = self._request, self.degrees, self.random("classes")
        classes = random.permutation(np.repeat(np.arange(request.classes, dtype=np.int16), self._sizes))
        if request.directed or request.classes == 1:
            return classes
        volumes = request.sizes / request.vertices
        for _ in range(300):
            volumes = (volumes + np.einsum("a,ab->b", volumes, request.mean)) / 2
        flows, traded = volumes[:, None] * request.mean, degrees.copy()
        balance(traded, np.zeros_like(degrees), classes, (flows + flows.T) / 2, random)
        # Each vertex keeps its degree, and takes the class of one that was traded that degree.
        moved = np.flatnonzero(traded != degrees)
        takers, givers = (moved[np.argsort(each[moved], kind="stable")] for each in (degrees, traded))
        classes[takers] = classes[givers]
        return classes

    def _room(self, own: int) -> np.ndarray:
        """How many neighbours each class offers a vertex of the class `own`."""
        request = self._request
        sizes = request.bucket_sizes[request.layout.partners(self.number)].sum(axis=0)
        return sizes - (np.arange(request.classes) == own)

    def draw_stubs(self, *, keep_memberships: bool) -> Stubs:
        request, stubs = self._request, []
        self.memberships = np.empty((len(self.classes) * keep_memberships, request.classes))
        for own, rows in enumerate(self.members):
            random, room = self.random(f"shares {own}"), self._room(own)
            deviation = None if request.deviation is None else request.deviation[own]
            shares = class_shares(own, request.mean[own], deviation, self.degrees[rows], room, random)
            stubs.append(whole_stubs(shares, self.degrees[rows], room, random))
            if keep_memberships:
                self.memberships[rows] = membership(shares, own, request.mean[own, own] < 1 / request.classes - 1e-9)
        return stubs

    def portions(self, stubs: Stubs, quota: np.ndarray) -> list[Stubs]:
        """Move stubs until class a sends b as many as b sends a, and divide them among the bucket's tiles."""
        request, count = self._request, self._request.layout.portions
        sent, promised = _sent(stubs), (count - 1) * quota
        if ((left := sent.sum(axis=1) - promised.sum(axis=1)) < 0).any():
            raise too_many_parts()
        allowed = (request.mean + request.mean.T > 0) | (sent + sent.T > 0)
        blocks = promised + fit_blocks((agreed_blocks(stubs) - promised).clip(0), allowed, left, self.random("blocks"))
        divided = []
        for own, (rows, table) in enumerate(zip(self.members, stubs, strict=True)):
            move_stubs(table, np.argsort(-self.degrees[rows], kind="stable"), sent[own] - blocks[own], self._room(own))
            columns = np.tile(np.arange(request.classes, dtype=np.int16), len(rows) * (count > 1))
            salt = random_state(self.random(f"portions {own}"))[0]
            divided.append(portioned(table.reshape(-1), columns, quota[own], count, salt).reshape(count, *table.shape))
        return [[each[portion] for each in divided] for portion in range(count)]


def _sent(stubs: Stubs) -> np.ndarray:
    return np.array([np.einsum("vc->c", each, dtype=np.int64) for each in stubs])


def agreed_blocks(stubs: Stubs) -> np.ndarray:
    """Two classes meet in between, nearer to the smaller, whose shares a stub changes more.

    Each makes up the difference within itself.
    """
    sent = _sent(stubs)
    firmness = np.maximum(sent.sum(axis=1, keepdims=True), 1.0) ** -2
    wanted = (sent * firmness + (sent * firmness).T) / (firmness + firmness.T)
    np.fill_diagonal(wanted, np.maximum(np.diag(wanted) + sent.sum(axis=1) - wanted.sum(axis=1), 0))
    return wanted
