"""gMark's generation: a static graph from a schema (Bagan et al., 2017)."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from graphreel.fold import distinct
from graphreel.generators.laws import Distribution
from graphreel.generators.randomness import apportion, random_stream

# The law of a vertex's slots, given the number of vertices on the other side.
Slots = Callable[[int], Distribution]


@dataclass(frozen=True)
class Constraint:
    """Without `into`, each edge picks any target."""

    predicate: str
    src: str
    dst: str
    out: Slots
    into: Slots | None


@dataclass(frozen=True)
class GraphSchema:
    """A type's size is an int for a fixed count, a float for a share of `vertices`, or None for a share of the rest."""

    vertices: int
    sizes: dict[str, int | float | None]
    constraints: list[Constraint]

    def counts(self, vertices: int) -> dict[str, int]:
        shares = {name: math.floor(size * vertices) for name, size in self.sizes.items() if isinstance(size, float)}
        unsized = [name for name, size in self.sizes.items() if size is None]
        rest = apportion(max(vertices - sum(shares.values()), 0), np.ones(len(unsized))) if unsized else np.empty(0)
        shares |= dict(zip(unsized, map(int, rest), strict=True))
        return {
            name: max(1, shares.get(name) or int(size or 0) * (name not in shares)) for name, size in self.sizes.items()
        }


@dataclass(frozen=True)
class EdgeBlock:
    """The edges of one predicate between two types. Ends are places in those types' `ids`."""

    predicate: str
    src_type: str
    dst_type: str
    ids: np.ndarray
    src: np.ndarray
    dst: np.ndarray


@dataclass(frozen=True)
class StaticGraph:
    ids: dict[str, np.ndarray]
    blocks: list[EdgeBlock]


def zipfian(alpha: float, most: int | None = None) -> Slots:
    def law(opposite: int) -> Distribution:
        values = np.arange(1, (most or opposite) + 1)
        weights = np.exp(-alpha * np.log(values / (values[-1] if alpha < 0 else 1)))
        return Distribution(values, weights / weights.sum())

    return law


def with_multiplicity(out: Slots | None, multiplicity: str) -> Slots:
    if multiplicity in ("1", "?"):
        return lambda _: Distribution.even([1] if multiplicity == "1" else [0, 1])
    return out or zipfian(2.5)


def expected_edges(schema: GraphSchema, counts: dict[str, int]) -> float:
    def slots(law: Slots | None, own: str, opposite: str) -> float:
        return math.inf if law is None else counts[own] * law(counts[opposite]).mean

    return sum(
        min(slots(each.out, each.src, each.dst), slots(each.into, each.dst, each.src)) for each in schema.constraints
    )


def build(schema: GraphSchema, counts: dict[str, int], seed: int) -> StaticGraph:
    starts = np.cumsum([0, *counts.values()]).tolist()
    ids = {name: np.arange(start, start + count) for (name, count), start in zip(counts.items(), starts, strict=False)}
    blocks, next_id = [], starts[-1] + 1  # as in EGG, vertices and edges share one run of numbers
    for index, each in enumerate(schema.constraints):
        random = random_stream(seed, "gmark edges", index)
        out = each.out(counts[each.dst]).draw(random, counts[each.src])
        if each.into is None:
            src = np.repeat(np.arange(len(out)), out)
            dst = random.integers(0, counts[each.dst], len(src))
        else:
            into = each.into(counts[each.src]).draw(random, counts[each.dst])
            edges = int(min(out.sum(), into.sum()))
            src, dst = _owners(out, edges, random), random.permutation(_owners(into, edges, random))
        blocks.append(EdgeBlock(each.predicate, each.src, each.dst, np.arange(next_id, next_id + len(src)), src, dst))
        next_id += len(src)
    return StaticGraph(ids, blocks)


def _owners(slots: np.ndarray, count: int, random: np.random.Generator) -> np.ndarray:
    """The vertices of a uniform choice of `count` slots, ascending. Slots that are dropped are never listed."""
    total = int(slots.sum())
    drawn, chosen = min(count, total - count), np.empty(0, np.int64)
    while len(chosen) < drawn:
        chosen = distinct(np.append(chosen, random.integers(0, total, drawn - len(chosen))))
    hits = np.bincount(np.cumsum(slots).searchsorted(chosen, "right"), minlength=len(slots))
    return np.repeat(np.arange(len(slots)), hits if drawn == count else slots - hits)
