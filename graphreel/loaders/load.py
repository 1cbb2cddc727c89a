"""`graphreel.load`: fill a database as fast as it goes, with each event applied exactly once."""

from __future__ import annotations

import dataclasses
import time
import uuid
from dataclasses import dataclass
from typing import Any

from graphreel import sources
from graphreel.adapters.batches import Batcher
from graphreel.adapters.position import Position, Record
from graphreel.adapters.storage import Storage
from graphreel.ahead import running_ahead
from graphreel.errors import InputError
from graphreel.loaders.sender import Sender
from graphreel.loaders.target import Credentials, Target, make_target
from graphreel.progress import progress
from graphreel.stream import checked_tick, tick_or_last


@dataclass(frozen=True)
class LoadResult:
    """`events` and `ops` count this run's work; `resumed_after` counts the events that were there before."""

    target: str
    mode: str
    tick: int
    events: int
    ops: dict[str, int]
    resumed_after: int
    transactions: int
    seconds: float
    measures: dict[str, Any]


def load(
    source: sources.Source,
    target: str | None = None,
    *,
    mode: str | None = None,
    until: int | None = None,
    resume: bool = False,
    replace: bool = False,
    base_iri: str | None = None,
    user: str | None = None,
    password: str | None = None,
    database: str | None = None,
) -> LoadResult:
    """Load a stream into a database; by default, into the embedded one at ./graphreel.lbug.

    Args:
        mode: "state" holds the present, and "history" all versions. The default is "history" for
            a stream with interval edges, and otherwise "state".
        until: the last tick to load.
        resume: carry on with the load that the target holds, if it holds one.
        replace: first delete the load that the target holds, and nothing else.
        base_iri: in a triple store, what the IRIs of vertices, types and graphs start with.
        user, password, database: by default from NEO4J_USERNAME, NEO4J_PASSWORD and NEO4J_DATABASE,
            or for a SPARQL server from SPARQL_USERNAME and SPARQL_PASSWORD.

    Raises:
        InputError: the source or the target was refused, and the target is unchanged.
        GraphreelError: the load failed. What it committed stays, and `resume` carries on from there.
    """
    started = time.perf_counter()
    if resume and replace:
        raise InputError("--resume and --replace exclude each other")
    checked_tick(until, "--until")
    sink = make_target(target, Credentials(user, password, database), writing=True)
    stream = sources.open(source)
    storage, tick = sink.storage(stream.schema, mode, base_iri), tick_or_last(stream, until)
    with sink:
        record = sink.record()
        if resume and record is not None:
            storage = sink.recorded_storage(stream.schema, mode, base_iri, record)
            _check_resumable(sink, record, storage, tick)
        else:
            record = _begin(sink, record, storage, replace)
        batcher = Batcher(
            stream,
            storage,
            record.position,
            until,
            max_rows=sink.batch_rows,
            max_bytes=sink.batch_bytes,
            arrange=sink.arrange,
            atomic=sink.atomic,
            place=sink.name,
        )
        sender = Sender(sink, record.position, batcher)
        prepared = ((batch, sink.prepare(batch.changes())) for batch in batcher)
        reached = 0
        with progress("loading", stream.expected_events) as advance, running_ahead(prepared) as batches:
            for batch, statements in batches:
                sender.send(batch, statements)
                advance(batch.events_reached - reached)
                reached = batch.events_reached
            sender.settle()
    return LoadResult(
        target=sink.name,
        mode=storage.mode,
        tick=tick,
        events=batcher.tally.ops.total(),
        ops=dict(batcher.tally.ops),
        resumed_after=record.position.done.events,
        transactions=sender.transactions,
        seconds=time.perf_counter() - started,
        measures=stream.measures,
    )


def _check_resumable(target: Target, record: Record, storage: Storage, tick: int) -> None:
    reached = (record.position.heading or record.position.done).tick
    if record.position.clearing:
        cause = "its load was being deleted"
    elif record.storage.outline() != storage.outline():
        cause = "its load came from another stream, with other types or properties"
    elif reached is not None and reached > tick:
        cause = f"its load has reached tick {reached}, which is beyond {tick}"
    else:
        return
    raise InputError(f"{target.name}: cannot resume: {cause}; start again with --replace")


def _begin(target: Target, old: Record | None, storage: Storage, replace: bool) -> Record:
    if old is not None and not replace:
        advice = "pass --resume to carry on with it, or --replace to delete it first"
        raise InputError(f"{target.name}: holds a load already; {advice}")
    target.check_room(storage, old.storage if old else None)
    record = Record(storage, Position(uuid.uuid4().hex))
    if old is not None:
        clearing = dataclasses.replace(record.position, clearing=True)
        target.commit(target.prepare([]), old.position, clearing)
        with progress("deleting the old load", None):
            target.clear(old)
    target.begin(record)
    return record
