"""`graphreel.verify`: read a database back, and compare every vertex, edge and property with the stream."""

from __future__ import annotations

import time
from collections import Counter
from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from graphreel import sources
from graphreel.adapters.position import Record
from graphreel.adapters.storage import Shelf
from graphreel.events import numbers, unpack_props
from graphreel.loaders.comparison import Difference, Differences
from graphreel.loaders.target import Credentials, make_target
from graphreel.progress import progress
from graphreel.spool import Spool, bucket_count
from graphreel.stream import Tally, checked_tick, tick_or_last


@dataclass(frozen=True)
class VerifyResult:
    """The counts are of what the target should hold; a triple store has only `triples`."""

    ok: bool
    target: str
    mode: str
    tick: int
    vertices: int
    edges: int
    states: int
    triples: int
    difference_count: int
    differences: list[Difference]  # the first few
    note: str | None
    seconds: float

    def __bool__(self) -> bool:
        return self.ok


def verify(
    source: sources.Source,
    target: str | None = None,
    *,
    mode: str | None = None,
    at: int | None = None,
    base_iri: str | None = None,
    user: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> VerifyResult:
    """Compare a database with a stream. A difference is a result, not an exception: check `.ok`.

    Args:
        mode: by default, the one in which the target was loaded.
        at: compare the graph as of this tick. By default a state is compared with the last tick,
            and a history with all versions.
        base_iri, user, password, database: as for `load`.

    Raises:
        InputError: the source or the target was refused.
        GraphreelError: the database could not be read.
    """
    started = time.perf_counter()
    checked_tick(at, "--at")
    store = make_target(target, Credentials(user, password, database), writing=False)
    stream = sources.open(source)
    tick, buckets = tick_or_last(stream, at), bucket_count(stream.expected_events)
    spool, differences, counts = Spool(), Differences(), Counter[str]()
    with store:
        record = store.record()
        storage = store.recorded_storage(stream.schema, mode, base_iri, record)
        as_of = at is not None and storage.mode == "history"

        def keep(side: str, shelf: Shelf, rows: pa.Table) -> int:
            rows = rows.select([name for name in rows.column_names if not name.endswith("_type")])
            rows = _valid_at(rows, tick) if as_of else rows
            spool.scatter((side, shelf), rows, numbers(rows, "id"), buckets)
            return len(rows)

        total = 0
        with progress("folding", stream.expected_events) as advance:
            frames = Tally(advance).watch(stream, at)
            for shelf, rows in storage.contents(frames, tick, stream.expected_events):
                total += keep("expected", shelf, rows)
        with progress("reading back", total, " elements") as advance:
            for shelf, rows in store.read(storage, differences.add):
                advance(keep("found", shelf, rows))
    for shelf in storage.shelves:
        # The node of a vertex that returns spans its absences too: only its states tell when it exists.
        extras = not (as_of and shelf.kind == "vertex" and shelf.type.returns)
        for bucket in range(buckets):
            expected, found = (spool.joined(((side, shelf), bucket)) for side in ("expected", "found"))
            if (either := found if expected is None else expected) is not None:
                expected, found = (either.slice(0, 0) if rows is None else rows for rows in (expected, found))
                counts[shelf.kind] += differences.compare(
                    shelf, expected, found, ignored=["valid_to"] * as_of, extras=extras
                )
    return VerifyResult(
        ok=not differences.count,
        target=store.name,
        mode=storage.mode,
        tick=tick,
        vertices=counts["vertex"],
        edges=counts["edge"],
        states=counts["state"],
        triples=counts["triple"],
        difference_count=differences.count,
        differences=differences.first,
        note=_note(record, tick, as_of) if differences.count else None,
        seconds=time.perf_counter() - started,
    )


def _valid_at(rows: pa.Table, tick: int) -> pa.Table:
    props = unpack_props(rows)
    begun, open_still = pc.less_equal(props["valid_from"], tick), pc.greater(props["valid_to"], tick)
    return rows.filter(pc.and_(begun.fill_null(True), open_still.fill_null(True)))


def _note(record: Record | None, tick: int, as_of: bool) -> str | None:
    """A likely reason for differences."""
    if record is None:
        return "the target has no record of a load"
    reached = record.position.done.tick
    if record.position.heading is not None or reached is None:
        return "the target's load is unfinished; carry on with load --resume"
    if reached < tick or (reached > tick and not as_of):
        return f"the target was loaded up to tick {reached}, and is compared with tick {tick}; see --at"
    return None
