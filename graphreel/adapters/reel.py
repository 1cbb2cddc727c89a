"""Reels: a folder of Parquet files, and a manifest that vouches for each of them."""

from __future__ import annotations

import itertools
import json
import zlib
from collections import Counter
from dataclasses import asdict, dataclass
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from graphreel.adapters.header import parse_header
from graphreel.adapters.manifest import MANIFEST, write_manifest
from graphreel.adapters.names import file_names
from graphreel.errors import InputError
from graphreel.events import Frame, event_schema, reframe
from graphreel.schema import VERTEX_OPS, Schema
from graphreel.stream import Frames, Stream
from graphreel.text import read_text

_WINDOW_EVENTS, _WINDOW_BYTES = 1 << 20, 1 << 27
_MAX_MANIFEST_BYTES = 1 << 30


@dataclass(frozen=True)
class _Entry:
    """One file. The files of a window hold consecutive events between them."""

    path: str  # for other programs; the reader works it out, and so trusts none
    op: str
    type: str
    window: int
    events: int
    bytes: int
    crc32: int


class _Paths:
    def __init__(self, folder: Path, schema: Schema) -> None:
        self.folder = folder
        self._names = {True: file_names(schema.vertices), False: file_names(schema.edges)}

    def of(self, op: str, name: str, window: int) -> Path:
        return self.folder / op / self._names[op in VERTEX_OPS][name] / f"{window:08d}.parquet"


def write_reel(stream: Stream, folder: Path) -> None:
    folder.mkdir()
    paths, entries = _Paths(folder, stream.schema), []
    counts: Counter[str] = Counter()
    for window, frame in enumerate(reframe(stream, _WINDOW_EVENTS, _WINDOW_BYTES)):
        for (op, name), table in frame.tables.items():
            data = _as_parquet(table)
            path = paths.of(op, name, window)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(data)
            listed = path.relative_to(folder).as_posix()
            entries.append(asdict(_Entry(listed, op, name, window, len(table), len(data), zlib.crc32(data))))
            counts[op] += len(table)
    write_manifest(folder, "reel", stream, entries, events=counts.total(), counts=counts)


def _as_parquet(table: pa.Table) -> pa.Buffer:
    sink = pa.BufferOutputStream()
    ascending = {name: "DELTA_BINARY_PACKED" for name in ("t", "end", "id", "src", "dst") if name in table.column_names}
    pq.write_table(table, sink, use_dictionary=False, column_encoding=ascending, compression="zstd")
    return sink.getvalue()


def read_reel(folder: Path) -> Stream:
    """Every file is checked against the manifest first, so that a damaged reel yields no event."""
    place = folder / MANIFEST
    if not place.is_file():
        raise InputError(f"{folder}: not a reel, or one whose writing was cut off: it has no {MANIFEST}")
    text = read_text(place, _MAX_MANIFEST_BYTES)
    try:
        manifest = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{place}: cut off or damaged: {error}") from None
    if not isinstance(manifest, dict) or manifest.get("format") != "reel":
        raise InputError(f"{folder}: not a reel: its {MANIFEST} describes another format, which graphreel cannot read")
    header = parse_header(manifest, str(place))
    schema = header.schema or Schema.of()
    paths = _Paths(folder, schema)
    try:
        entries = sorted((_Entry(**entry) for entry in manifest["files"]), key=lambda entry: entry.window)
        listed = {paths.of(entry.op, entry.type, entry.window): entry for entry in entries}
        whole = len(listed) == len(entries) and sum(entry.events for entry in entries) == manifest["events"]
        whole &= all(entry.op in schema.type_of(entry.op, entry.type).ops for entry in entries)
    except (KeyError, TypeError, ValueError):
        whole = False
    if not whole:
        raise InputError(f"{place}: damaged: its list of files does not agree with its schema and counts")
    for path in folder.glob("*/*/*.parquet"):
        if path not in listed and not path.name.startswith("."):
            raise InputError(f"{path}: this file is not in the reel's manifest")
    for path, entry in listed.items():
        _checked_bytes(path, entry)

    def table(entry: _Entry) -> pa.Table:
        path = paths.of(entry.op, entry.type, entry.window)
        try:
            rows = pq.ParquetFile(pa.BufferReader(_checked_bytes(path, entry))).read()
            return rows.cast(event_schema(entry.op, schema.type_of(entry.op, entry.type)))
        except (pa.ArrowException, ValueError, OSError) as error:
            raise InputError(f"{path}: does not agree with the schema in the manifest: {error}") from None

    def frames() -> Frames:
        windows = itertools.groupby(entries, lambda entry: entry.window)
        yield from reframe(Frame({(each.op, each.type): table(each) for each in files}) for _, files in windows)
        return manifest.get("measures") if isinstance(manifest.get("measures"), dict) else None

    return Stream(schema, frames, ticks=header.ticks, expected_events=manifest["events"], origin=header.origin)


def _checked_bytes(path: Path, entry: _Entry) -> bytes:
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: the reel's manifest lists this file, but: {error.strerror}") from None
    if len(data) != entry.bytes or zlib.crc32(data) != entry.crc32:
        cause = "cut off" if isinstance(entry.bytes, int) and len(data) < entry.bytes else "changed or damaged"
        raise InputError(f"{path}: {cause}: its size or checksum is not the one in the reel's manifest")
    return data
