"""`graphreel.write`: choose the format, and see that the output appears whole or not at all."""

from __future__ import annotations

import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphreel import sources
from graphreel.adapters.formats import format_named, usable_formats
from graphreel.adapters.manifest import is_our_folder
from graphreel.errors import InputError
from graphreel.output import check_output, output_file, staged
from graphreel.progress import progress
from graphreel.stream import Tally, checked_tick


@dataclass(frozen=True)
class WriteResult:
    output: str
    format: str
    events: int
    ops: dict[str, int]
    bytes: int | None
    seconds: float
    measures: dict[str, Any]


def write(
    source: sources.Source,
    output: str | os.PathLike[str],
    *,
    format: str | None = None,
    replace: bool = False,
    at: int | None = None,
    mode: str | None = None,
    layout: str | None = None,
    every: int | None = None,
    base_iri: str | None = None,
    guard_formulas: bool = False,
    keep_backslashes: bool = False,
) -> WriteResult:
    """Write a stream to a file or folder, or to standard output if `output` is "-".

    An option that the format does not have is refused. docs/formats.md describes them all.

    Args:
        format: by default the one that the suffix of `output` names, or else a reel.
        replace: overwrite an existing file, or a folder that graphreel wrote.
        at: end the stream at this tick. A format of snapshots then writes only that one.
        mode: "state" or "history", for neo4j-admin, cypher and csv.
        layout: "snapshots", "intervals" or "egg", for RDF.
        every: write only every so many snapshots.
        base_iri: what the IRIs of vertices, types and graphs start with.
        guard_formulas: in csv, put an apostrophe before text that a spreadsheet would run.
        keep_backslashes: in csv, write text even if Neo4j's LOAD CSV would misread it.

    Raises:
        InputError: the source, the options or the output's place were refused.
        GraphreelError: writing failed. Either way, what was at `output` is untouched.
    """
    started = time.perf_counter()
    path = None if os.fspath(output) == "-" else Path(output)
    name = choose_format(path, format, replace=replace)
    chosen = format_named(name)
    options: dict[str, Any] = {"mode": mode, "layout": layout, "every": every, "base_iri": base_iri}
    options |= {"guard_formulas": guard_formulas or None, "keep_backslashes": keep_backslashes or None}
    for option, value in options.items():
        if value is not None and option not in chosen.options:
            others = ", ".join(other for other, each in usable_formats().items() if option in each.options)
            raise InputError(f"the format {name} has no --{option.replace('_', '-')}; these have: {others}")
    checked_tick(at, "--at")
    given = {key: value for key, value in (options | {"at": at}).items() if value is not None and key in chosen.options}
    stream = sources.open(source)
    with (
        progress("writing", stream.expected_events) as advance,
        staged(path) if path and chosen.is_folder else output_file(path) as place,
    ):
        tally = Tally(advance)
        chosen.write(tally.watch(stream, at), place, **given)
    size = None if path is None else sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())
    seconds = time.perf_counter() - started
    return WriteResult(os.fspath(output), name, tally.ops.total(), dict(tally.ops), size, seconds, stream.measures)


def choose_format(path: Path | None, name: str | None, *, replace: bool) -> str:
    """The format's name, if it can be written to `path`. None is standard output."""
    packed = path is not None and path.suffix.lower() == ".gz"
    if name is None:
        suffix = ".jsonl" if path is None else Path(path.stem if packed else path).suffix.lower()
        name = next((name for name, each in usable_formats().items() if suffix in each.suffixes), "reel")
    if format_named(name).is_folder and (path is None or packed):
        place = "go to standard output" if path is None else f"be compressed as {path}"
        raise InputError(f"the format {name} is a folder, which cannot {place}; choose another name or --format")
    if path is not None:
        check_output(path, replace=replace, is_our_folder=is_our_folder)
    return name
