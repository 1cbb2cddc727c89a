"""What a scenario asks of GenCAT, checked before any work starts."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from graphreel.errors import log
from graphreel.generators.laws import Distribution, read_distribution
from graphreel.generators.randomness import apportion, random_stream
from graphreel.generators.wiring.degrees import Histogram, nearest_histogram, overloaded_hubs
from graphreel.machine import memory_fault
from graphreel.scenario import Section

MAX_CLASSES = 4096
MAX_SIZE = 2**31 - 1
_KEYS = ("vertices", "edges", "classes", "class_sizes", "degree", "preference_mean", "preference_deviation")
_FURTHER_KEYS = ("attributes", "membership", "directed", "connected", "arrival")
_BYTES_PER_EDGE, _BYTES_PER_VERTEX, _BYTES_PER_SHARE, _BYTES_PER_BLOCK = 50, 100, 28, 100


class Request:
    """`asked` has each vertex's degree by the law, and `degrees` the nearest that give exactly `edges`."""

    def __init__(self, section: Section, seed: int, scale: float) -> None:
        self.section = section.allow(_KEYS + _FURTHER_KEYS)
        self.directed, self.connected = section.flag("directed", False), section.flag("connected", False)
        self.arrival = section.integer("arrival", 1, least=1, most=MAX_SIZE)
        self.classes = section.integer("classes", least=1, most=MAX_CLASSES)
        vertices = section.integer("vertices", least=2, most=2**53) * scale
        edges = section.integer("edges", least=1, most=2**53) * scale if "edges" in section else None
        self._check_size(vertices, edges or 0)
        self.vertices = round(vertices)
        if self.vertices < max(self.classes, 2):
            raise section.fault("classes", f"{self.vertices:,} vertices are too few for {self.classes:,} classes")
        self.sizes, self.mean = self._class_sizes(), self._preference("preference_mean")
        if len(wrong := np.flatnonzero(np.abs(self.mean.sum(axis=1) - 1) > 1e-3)):
            raise section.fault(
                "preference_mean", f"row {wrong[0]} sums to {self.mean[wrong[0]].sum():.4g}, but must sum to 1"
            )
        self.mean /= self.mean.sum(axis=1, keepdims=True)
        self.deviation = self._preference("preference_deviation") if "preference_deviation" in section else None
        self._ends_per_edge = 1 if self.directed else 2
        self._plan_degrees(None if edges is None else max(1, round(edges)), seed)

    def _check_size(self, vertices: float, edges: float) -> None:
        needed = (_BYTES_PER_VERTEX + _BYTES_PER_SHARE * self.classes) * vertices + _BYTES_PER_EDGE * edges
        size, pairs = (
            f"{vertices:,.0f} vertices",
            round(vertices) * (round(vertices) - 1) // (1 if self.directed else 2),
        )
        if round(edges) > pairs:
            raise self.section.fault("edges", f"{edges:,.0f} edges are more than fit: {size} have {pairs:,} pairs")
        if fault := memory_fault(needed + _BYTES_PER_BLOCK * self.classes**2):
            raise self.section.fault("vertices", f"{size} and {edges:,.0f} edges in {self.classes:,} classes {fault}")
        if max(vertices, edges) > MAX_SIZE:
            raise self.section.fault("vertices", f"the limit is {MAX_SIZE:,} vertices, and as many edges")

    def _class_sizes(self) -> np.ndarray:
        if isinstance(self.section.get("class_sizes", None), dict):
            law, shares = (
                read_distribution(self.section, "class_sizes", least=1, most=self.classes),
                np.zeros(self.classes),
            )
            shares[law.values - 1] = law.probabilities
        else:
            shares = np.array(self.section.numbers("class_sizes", [1] * self.classes, above=0), float)
        if len(shares) != self.classes:
            raise self.section.fault("class_sizes", f"has {len(shares)} entries, but there are {self.classes} classes")
        sizes = apportion(self.vertices, shares)
        return sizes if sizes.all() else 1 + apportion(self.vertices - self.classes, shares)

    def _preference(self, key: str) -> np.ndarray:
        section, classes = self.section, self.classes
        if not isinstance(section.get(key), dict) or "file" in section.get(key):
            return section.matrix(key, classes, classes, least=0, most=1)
        short = section.section(key).allow(("diagonal", "rest"))
        if isinstance(short.get("diagonal"), list):
            diagonal = np.array(short.numbers("diagonal", least=0, most=1), float)
        else:
            diagonal = np.full(classes, float(short.number("diagonal", least=0, most=1)))
        if len(diagonal) != classes:
            raise short.fault("diagonal", f"has {len(diagonal)} entries, but there are {classes} classes")
        even_rest = ((1 - diagonal) if key == "preference_mean" else diagonal) / max(classes - 1, 1)
        matrix = np.ones((classes, classes)) * np.reshape(short.number("rest", even_rest, least=0, most=1), (-1, 1))
        np.fill_diagonal(matrix, diagonal)
        return matrix

    def _plan_degrees(self, edges: int | None, seed: int) -> None:
        section, size, least = self.section, self.vertices, int(self.connected)
        given = section.get("degree")
        self.class_of: np.ndarray | None = None  # settled already where each class has its own degree law
        if isinstance(given, list) and given and isinstance(given[0], dict):
            self.class_of, self.asked = self._by_class(given, least, seed)
            low, high = int(self.asked.min()), int(self.asked.max())
        elif isinstance(given, list):
            listed = np.array(
                [section.whole("degree", each) for each in section.numbers("degree", least=least, most=2**53)]
            )
            if len(listed) != section.integer("vertices"):
                raise section.fault(
                    "degree", f"has {len(listed):,} entries, but `vertices` is {section.integer('vertices'):,}"
                )
            self.asked = listed if len(listed) == size else np.sort(listed)[np.arange(size) * len(listed) // size]
            low, high = int(listed.min()), int(listed.max())
        else:
            law = self._law(edges, least)
            histogram, (low, high) = nearest_histogram(law, size), law.values[[0, -1]].tolist()
            self.asked = random_stream(seed, "gencat degrees").permutation(
                np.repeat(histogram.values, histogram.counts)
            )
        if self.asked.max() >= size:
            raise section.fault(
                "degree", f"asks for a degree of {self.asked.max():,}, which {size:,} vertices cannot carry"
            )
        self.edges = int(self.asked.sum()) // self._ends_per_edge if edges is None else edges
        self._check_size(size, self.edges)
        total = self.edges * self._ends_per_edge
        if self.connected and (self.edges < size - 1 or total < size):
            raise section.fault("connected", f"{self.edges:,} edges are too few to connect {size:,} vertices")
        if abs(total - self.asked.sum()) > 0.01 * total + high:
            implied = f"{self.asked.sum() / self._ends_per_edge:,.0f}"
            log.warning(
                "%s: gives %s edges, so the degrees are scaled to %s",
                section.place("degree"),
                implied,
                f"{self.edges:,}",
            )
            low, high = min(low, 1), size - 1
        low, high = min(low, total // size), min(max(high, -(-total // size)), size - 1)
        self.degrees = _with_total(self.asked, total, low, high)
        if not self.directed and (hubs := overloaded_hubs(Histogram.of(self.degrees))):
            raise section.fault(
                "degree", f"the top {hubs:,} vertices find too few neighbours in any graph; set a lower max"
            )

    def _by_class(self, laws: list[object], least: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
        if len(laws) != self.classes:
            raise self.section.fault("degree", f"has {len(laws)} laws, but there are {self.classes} classes")
        listed, degrees = replace(self.section, values={f"degree[{own}]": law for own, law in enumerate(laws)}), []
        for key, size in zip(listed.values, self.sizes.tolist(), strict=True):
            law = read_distribution(listed, key, least=least, default_max=self.vertices - 1)
            histogram = nearest_histogram(law, size, even=False)
            degrees.append(np.repeat(histogram.values, histogram.counts))
        order = random_stream(seed, "gencat degrees").permutation(self.vertices)
        return np.repeat(np.arange(self.classes, dtype=np.int16), self.sizes)[order], np.concatenate(degrees)[order]

    def _law(self, edges: int | None, least: int) -> Distribution:
        def law(**more: float) -> Distribution:
            section = replace(self.section, values={"degree": keys | more}) if more else self.section
            return read_distribution(section, "degree", least=least, default_max=self.vertices - 1)

        keys = self.section.get("degree")
        if (
            not isinstance(keys, dict)
            or keys.get("law") not in ("power", "zipf")
            or "exponent" in keys
            or edges is None
        ):
            return law()
        wanted, low, high = edges * self._ends_per_edge / self.vertices, 0.0, 30.0
        if not law(exponent=high).mean * 0.999 <= wanted <= law(exponent=low).mean:
            bounds = f"from {law(exponent=high).mean:.4g} to {law(exponent=low).mean:.4g}"
            raise self.section.fault(
                "degree", f"`edges` needs a mean of {wanted:.4g}, and the exponents give {bounds}; change min or max"
            )
        for _ in range(32):
            low, high = (
                ((low + high) / 2, high) if law(exponent=(low + high) / 2).mean > wanted else (low, (low + high) / 2)
            )
        return law(exponent=high)


def _with_total(asked: np.ndarray, total: int, low: int, high: int) -> np.ndarray:
    """Large changes are shared in proportion. A small one goes to the largest degrees, where it matters least."""
    degrees = asked.astype(np.int64)
    while missing := total - int(degrees.sum()):
        room = high - degrees if missing > 0 else degrees - low
        weights = (degrees + 0.01) ** (1 if abs(missing) > total // 100 else 3) * (room > 0)
        degrees += np.sign(missing) * np.minimum(apportion(abs(missing), weights), room.clip(0))
    return degrees.astype(np.int32)
