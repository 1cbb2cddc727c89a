"""`graphreel.write`: choose the format, and see that the output appears whole or not at all."""

from __future__ import annotations

import importlib
import os
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from graphreel import sources
from graphreel.errors import InputError, suggest
from graphreel.output import check_output, output_file, staged
from graphreel.progress import progress
from graphreel.stream import Tally


@dataclass(frozen=True)
class Format:
    """`writer` names a function of (stream, a binary file or a folder to create)."""

    writer: str
    suffixes: tuple[str, ...] = ()
    is_folder: bool = False


FORMATS = {
    "reel": Format("reel.write_reel", is_folder=True),
    "jsonl": Format("jsonl_writer.write_jsonl", (".jsonl", ".ndjson")),
}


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
    source: sources.Source, output: str | os.PathLike[str], *, format: str | None = None, replace: bool = False
) -> WriteResult:
    """Write a stream to a file or folder, or to standard output if `output` is "-".

    Args:
        format: by default the one that the suffix of `output` names, or else a reel.
        replace: overwrite an existing file, or a folder that graphreel wrote.

    Raises:
        InputError: the source, the options or the output's place were refused.
        GraphreelError: writing failed. Either way, what was at `output` is untouched.
    """
    started = time.perf_counter()
    path = None if os.fspath(output) == "-" else Path(output)
    name = choose_format(path, format, replace=replace)
    stream, chosen = sources.open(source), FORMATS[name]
    module, _, function = chosen.writer.partition(".")
    writer = getattr(importlib.import_module(f"graphreel.adapters.{module}"), function)
    with (
        progress("writing", stream.expected_events) as advance,
        staged(path) if path and chosen.is_folder else output_file(path) as place,
    ):
        tally = Tally(advance)
        writer(tally.watch(stream), place)
    size = None if path is None else sum(each.stat().st_size for each in (path, *path.rglob("*")) if each.is_file())
    seconds = time.perf_counter() - started
    return WriteResult(os.fspath(output), name, tally.ops.total(), dict(tally.ops), size, seconds, stream.measures)


def choose_format(path: Path | None, name: str | None, *, replace: bool) -> str:
    """The format's name, if it can be written to `path`. None is standard output."""
    packed = path is not None and path.suffix.lower() == ".gz"
    if name is None:
        suffix = ".jsonl" if path is None else Path(path.stem if packed else path).suffix.lower()
        name = next((name for name, each in FORMATS.items() if suffix in each.suffixes), "reel")
    if name not in FORMATS:
        raise InputError(f"unknown format {name!r}; {suggest(name, FORMATS)}")
    if FORMATS[name].is_folder and (path is None or packed):
        place = "go to standard output" if path is None else f"be compressed as {path}"
        raise InputError(f"the format {name} is a folder, which cannot {place}; choose another name or --format")
    if path is not None:
        check_output(path, replace=replace, is_our_folder=_is_our_folder)
    return name


def _is_our_folder(folder: Path) -> bool:
    """Whether graphreel wrote the folder, and nobody has put files of their own in it since."""
    from graphreel.adapters.reel import MANIFEST
    from graphreel.schema import OPS

    try:
        with (folder / MANIFEST).open("rb") as manifest:
            if b'"graphreel"' not in manifest.read(64):
                return False
    except OSError:
        return False
    files = (path.relative_to(folder) for path in folder.rglob("*") if not path.is_dir() and path.name[0] != ".")
    return all(str(path) == MANIFEST or (path.parts[0] in OPS and path.suffix == ".parquet") for path in files)
