"""The statements that put a stream into Neo4j. All are valid in Cypher 5 and 25, and none scans."""

from __future__ import annotations

import hashlib
import math
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from graphreel.adapters.storage import Change, Shelf, Storage
from graphreel.errors import InputError
from graphreel.events import numbers, unpack_props

BATCH_ROWS = 25_000
MAX_NAME_LENGTH = 16_383
INDEX_PREFIX = "graphreel_index_"
CONSTRAINTS = (
    "CREATE CONSTRAINT graphreel_load IF NOT EXISTS FOR (n:GraphreelLoad) REQUIRE n.name IS UNIQUE",
    "CREATE CONSTRAINT graphreel_vertex IF NOT EXISTS FOR (n:Vertex) REQUIRE n.id IS UNIQUE",
)
MATCH_LOAD = "MATCH (load:GraphreelLoad {name: 'load'}) USING INDEX SEEK load:GraphreelLoad(name)"
CREATE_LOAD = "CREATE (:GraphreelLoad {name: 'load', contents: $contents, position: $new})"
# The first SET takes the node's lock, so the position that is read cannot be stale.
ADVANCE_LOAD = (
    f"{MATCH_LOAD} SET load.lock = true WITH load, load.position AS seen "
    "SET load.position = CASE WHEN seen = $old THEN $new ELSE seen END REMOVE load.lock RETURN seen"
)
_ROWS = "UNWIND range(0, size($id) - 1) AS i"
# Each distinct vertex is looked up once. Rows name places in that list, so it must be whole and in order.
_VERTICES = (
    "UNWIND $vertices AS wanted MATCH (v:Vertex {id: wanted}) USING INDEX SEEK v:Vertex(id) "
    "WITH collect(v) AS vertices, collect(wanted) AS found WHERE found = $vertices"
)


@dataclass(frozen=True)
class Statement:
    """`counters` is what the server must report; `found` is the number that the statement must return."""

    text: str
    parameters: dict[str, pa.Array]
    counters: dict[str, int] = field(default_factory=dict)
    found: int | None = None
    index: str | None = None  # the command that creates the index which it needs


def quoted(name: str) -> str:
    """Cypher decodes \\uXXXX even inside backticks, so a backslash is itself written that way."""
    return "`" + name.replace("\\", "\\u005C").replace("`", "``") + "`"


def check_names(storage: Storage, place: str) -> None:
    taken = {("vertex", "GraphreelLoad")}
    if any(shelf.kind == "state" for shelf in storage.shelves):
        taken |= {("vertex", "State"), ("edge", "HAS_STATE")}
    for shelf in storage.shelves:
        if (shelf.kind, shelf.type.name) in taken:
            raise InputError(f"{place}: graphreel itself uses the name {shelf.type.name} in Neo4j; rename that type")
        if any(len(name) > MAX_NAME_LENGTH for name in (shelf.type.name, *shelf.properties)):
            raise InputError(f"{place}: a name has more than {MAX_NAME_LENGTH:,} characters, which Neo4j refuses")


def in_tiles(change: Change) -> Change:
    """New edges in an order that gives each batch one tile of the adjacency matrix, and so few vertices.

    Half-loaded databases rely on this order.
    """
    if (change.action, change.shelf.kind) != ("create", "edge") or len(change.rows) < 2:
        return change
    src, dst = numbers(change.rows, "src"), numbers(change.rows, "dst")
    tiles = math.ceil(len(src) / BATCH_ROWS)
    band_rows = math.ceil(math.sqrt(tiles)) * BATCH_ROWS
    order = np.argsort(np.minimum(src, dst), kind="stable")
    high = np.maximum(src, dst)
    for start in range(0, len(order), band_rows):
        band = order[start : start + band_rows]
        band[:] = band[np.argsort(high[band], kind="stable")]
    for start in range(0, len(order), BATCH_ROWS):
        tile = order[start : start + BATCH_ROWS]
        tile[:] = tile[np.argsort(src[tile], kind="stable")]
    return replace(change, rows=change.rows.take(order))


def index_command(shelf: Shelf) -> str | None:
    """The index that finds a shelf's elements, where the constraint on vertices does not."""
    if shelf.kind == "vertex":
        return None
    pattern = "(x:State)" if shelf.kind == "state" else f"()-[x:{quoted(shelf.type.name)}]-()"
    definition = f"FOR {pattern} ON ({'x.id, x.valid_from' if shelf.versioned else 'x.id'})"
    return (
        f"CREATE INDEX {INDEX_PREFIX}{hashlib.sha256(definition.encode()).hexdigest()[:12]} IF NOT EXISTS {definition}"
    )


def statement_for(change: Change) -> Statement:
    """The parameters are parallel lists: `id`, the ends, and p0, p1, ... for the properties."""
    shelf, count = change.shelf, len(change.rows)
    props = unpack_props(change.rows)
    value_of = {name: f"$p{index}[i]" for index, name in enumerate(props)}
    parameters = {"id": change.rows["id"]} | {f"p{index}": values for index, values in enumerate(props.values())}
    if change.action == "create":
        return _creation(change, value_of, parameters)
    if change.action == "upsert":
        text = (
            f"{_ROWS} MERGE (x:Vertex {{id: $id[i]}}) "
            f"ON CREATE SET x:{quoted(shelf.type.name)}, x.valid_from = {value_of['valid_from']} "
            f"SET x.valid_to = {value_of['valid_to']} RETURN count(*)"
        )
        return Statement(text, parameters, found=count)
    if shelf.kind == "edge":
        parameters |= {end: change.rows[end] for end in ("src", "dst")}
    match, index = _match(shelf, value_of), index_command(shelf)
    if change.action == "update":
        assignments = ", ".join(f"x.{quoted(name)} = {value_of[name]}" for name in change.written)
        return Statement(f"{match} SET {assignments} RETURN count(*)", parameters, found=count, index=index)
    # Only a state's own relationship goes with it. A vertex with someone else's relationship fails the batch.
    text = f"{match} {'DETACH ' * (shelf.kind == 'state')}DELETE x"
    return Statement(text, parameters, _counters(shelf, "deleted", count), index=index)


def _counters(shelf: Shelf, outcome: str, count: int) -> dict[str, int]:
    return {
        f"nodes_{outcome}": count * (shelf.kind != "edge"),
        f"relationships_{outcome}": count * (shelf.kind != "vertex"),
    }


def _match(shelf: Shelf, value_of: dict[str, str]) -> str:
    key, columns = "{id: $id[i]}", "id"
    if shelf.versioned:
        key, columns = f"{{id: $id[i], valid_from: {value_of['valid_from']}}}", "id, valid_from"
    if shelf.kind != "edge":
        label = "Vertex" if shelf.kind == "vertex" else "State"
        return f"{_ROWS} MATCH (x:{label} {key}) USING INDEX SEEK x:{label}({columns})"
    # By the index, not from an end: that costs the same at a vertex with a million edges.
    name = quoted(shelf.type.name)
    return (
        f"{_ROWS} MATCH (a)-[x:{name} {key}]->(b) USING INDEX SEEK x:{name}({columns}) "
        "WHERE a.id = $src[i] AND b.id = $dst[i] AND 'Vertex' IN labels(a)"
    )


def _creation(change: Change, value_of: dict[str, str], parameters: dict[str, pa.Array]) -> Statement:
    shelf, name = change.shelf, quoted(change.shelf.type.name)
    values = "{" + ", ".join(["id: $id[i]", *(f"{quoted(key)}: {value}" for key, value in value_of.items())]) + "}"
    if shelf.kind == "vertex":
        text = f"{_ROWS} CREATE (:Vertex:{name} {values})"
    elif shelf.kind == "state":
        owner = "MATCH (v:Vertex {id: $id[i]}) USING INDEX SEEK v:Vertex(id)"
        text = f"{_ROWS} {owner} CREATE (v)-[:HAS_STATE]->(:State {values})"
    else:
        ends = np.concatenate([numbers(change.rows, "src"), numbers(change.rows, "dst")])
        vertices, places = np.unique(ends, return_inverse=True)
        src, dst = np.split(places, 2)
        parameters = parameters | {"vertices": pa.array(vertices), "src": pa.array(src), "dst": pa.array(dst)}
        text = f"{_VERTICES} {_ROWS} WITH i, vertices[$src[i]] AS a, vertices[$dst[i]] AS b "
        text += f"CREATE (a)-[:{name} {values}]->(b)"
    return Statement(text, parameters, _counters(shelf, "created", len(change.rows)))
