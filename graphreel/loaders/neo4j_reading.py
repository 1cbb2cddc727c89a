"""Read a load back from Neo4j, trusting nothing: not its labels, its keys or the kinds of its values."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from operator import itemgetter, methodcaller
from typing import Any

import numpy as np
import pyarrow as pa

from graphreel.adapters.storage import Shelf, Storage
from graphreel.errors import shorten
from graphreel.events import arrow_type, pack_props
from graphreel.loaders.bolt import Bolt
from graphreel.loaders.target import BatchTooLarge, Stray
from graphreel.schema import element_kind

_PAGE_ROWS = 20_000
_PYTHON_TYPES = {"bool": bool, "int64": int, "float64": float, "string": str}
_VERTICES = "MATCH (v:Vertex) RETURN labels(v), properties(v), elementId(v), COUNT { (v)-->() }"
# One record per relationship is slow in the driver, so the server packs many into one list.
_OUTGOING = "UNWIND $nodes AS node MATCH (a) WHERE elementId(a) = node MATCH (a)-[r]->(b) WHERE {} "
_EDGES = _OUTGOING.format("b:Vertex"), "[type(r), properties(r), a.id, b.id]"
_STATES = _OUTGOING.format("type(r) = 'HAS_STATE' AND b:State"), "[labels(a), properties(b), a.id]"


def read_graph(bolt: Bolt, storage: Storage, stray: Stray) -> Iterator[tuple[Shelf, pa.Table]]:
    has_states = any(shelf.kind == "state" for shelf in storage.shelves)
    for page in bolt.pages(_VERTICES, _PAGE_ROWS):
        vertices = list(map(tuple.__iter__, page))
        labels, maps, nodes, degrees = zip(*vertices, strict=True)
        yield from _shelved(storage, "vertex", list(zip(map(_type_name, labels), maps, strict=True)), stray)
        for rows in _outgoing(bolt, _EDGES, nodes, np.array(degrees)):
            yield from _shelved(storage, "edge", rows, stray)
        for rows in _outgoing(bolt, _STATES, nodes, np.array(degrees)) if has_states else ():
            yield from _shelved(storage, "state", [(_type_name(owner), *rest) for owner, *rest in rows], stray)


def _type_name(labels: list[str]) -> str:
    return ":".join(label for label in labels if label != "Vertex") or "Vertex"


def _outgoing(bolt: Bolt, query: tuple[str, str], nodes: Sequence[str], degrees: np.ndarray) -> Iterator[list[Any]]:
    match, row = query
    pages = np.cumsum(degrees) // _PAGE_ROWS
    for page in np.split(np.arange(len(nodes)), np.flatnonzero(np.diff(pages)) + 1):
        if not (size := degrees[page].sum()):
            continue
        chosen = list(nodes[page[0] : page[-1] + 1])
        try:
            packed = bolt.values(f"{match} RETURN collect({row})", nodes=chosen) if size < 5 * _PAGE_ROWS else None
        except BatchTooLarge:
            packed = None
        if packed is not None:
            yield packed[0][0]
        else:
            records = bolt.pages(f"{match} RETURN {row}", _PAGE_ROWS, nodes=chosen)
            yield from (list(map(itemgetter(0), each)) for each in records)


def _shelved(storage: Storage, kind: str, rows: list[Any], stray: Stray) -> Iterator[tuple[Shelf, pa.Table]]:
    """`rows` are (type name, properties, ends...)."""
    for name, group in itertools.groupby(sorted(rows, key=itemgetter(0)), itemgetter(0)):
        _, maps, *ends = zip(*group, strict=True)
        ids = tuple(map(methodcaller("get", "id"), maps))
        if (shelf := storage.shelf(kind, name)) is None:
            for each in ids:
                stray(kind, name, each, "is extra: the stream has no such type")
            continue
        keys = dict(zip(("id", "src", "dst"), [ids, *ends] if kind == "edge" else ends or [ids], strict=False))
        if kind == "state" and keys["id"] != ids:
            stray(
                kind, name, next(a for a, b in zip(keys["id"], ids, strict=True) if a != b), "has another vertex's id"
            )
        table = _table(shelf, {key: list(values) for key, values in keys.items()}, maps, stray)
        yield shelf, table


def _table(shelf: Shelf, keys: dict[str, list[Any]], maps: Sequence[dict[str, Any]], stray: Stray) -> pa.Table:
    ids = keys["id"]

    def column(name: str, values: list[Any], kind: str, *, needed: bool = False) -> pa.Array:
        if not _all_fit(values, kind) or (needed and None in values):
            for row, value in enumerate(values):
                if not _all_fit([value], kind) or (needed and value is None):
                    stray(shelf.kind, shelf.type.name, ids[row], f"has {name} = {shorten(value)}, which is no {kind}")
            values = [value if _all_fit([value], kind) else None for value in values]
        return pa.array(values, arrow_type(kind))

    for name in sorted(set().union(*maps) - {"id", *shelf.properties}):
        for row in (row for row, each in enumerate(maps) if name in each):
            stray(shelf.kind, shelf.type.name, ids[row], f"has the extra property {name!r}")
    table = pa.table({name: column(name, values, "int64", needed=True) for name, values in keys.items()})
    whole = np.logical_and.reduce([each.is_valid().to_numpy() for each in table.columns])
    if shelf.properties:
        properties = shelf.properties.items()
        values = {name: column(name, list(map(methodcaller("get", name), maps)), kind) for name, kind in properties}
        table = table.append_column("props", pack_props(shelf.properties, values, len(table)))
    return table.filter(whole)


def _all_fit(values: Any, kind: str) -> bool:
    """Arrow would take 1 for 1.0 and True for 1; a database that did so holds something else."""
    if element := element_kind(kind):
        elements = itertools.chain.from_iterable(filter(None, values))
        return set(map(type, values)) <= {list, type(None)} and _all_fit(elements, element)
    return set(map(type, values)) <= {_PYTHON_TYPES[kind], type(None)}
