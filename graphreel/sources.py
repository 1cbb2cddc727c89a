"""`graphreel.open`: tell what kind of source a name is, and open it as a stream."""

from __future__ import annotations

import contextlib
import os
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from graphreel.errors import InputError, suggest
from graphreel.output import as_path, is_url
from graphreel.presets import preset_files
from graphreel.stream import Stream
from graphreel.text import display_name, line_blocks

Source = Stream | str | os.PathLike[str]


def open(
    source: Source,
    *,
    seed: int | None = None,
    scale: float | None = None,
    set: Mapping[str, Any] | None = None,
    src: str | int | None = None,
    dst: str | int | None = None,
    start: str | int | None = None,
    end: str | int | None = None,
    duration: str | int | None = None,
    tick: str | None = None,
    keep: Sequence[str | int] = (),
    strict: bool = False,
    day_first: bool | None = None,
) -> Stream:
    """Open a scenario file, a preset's name, a reel, a JSON Lines file, "-" for standard input, or a table.

    Args:
        seed: replaces a scenario's seed.
        scale: multiplies a scenario's size.
        set: replaces keys of a scenario, as in `{"rtgen.degree.mean": 12}`.
        src, dst, start, end, duration: a table's columns, by name or by position from 1.
        tick: the length of a table's ticks, such as "1m".
        keep: further columns of a table, which become properties of its edges.
        strict: refuse a table's rows that cannot be used, instead of skipping them.
        day_first: whether 01/02/2026 is the first of February, where the table itself does not tell.

    Raises:
        InputError: the source is missing or breaks a rule. It is checked whole, before the first
            event is handed out.
    """
    name = "a stream" if isinstance(source, Stream) else os.fspath(source)
    kind, path = ("stream", Path()) if isinstance(source, Stream) else _identify(name)
    for_tables: dict[str, Any] = {
        "src": src,
        "dst": dst,
        "start": start,
        "end": end,
        "duration": duration,
        "tick": tick,
    }
    for_tables |= {"keep": keep or None, "strict": strict or None, "day_first": day_first}
    for_tables = {key: value for key, value in for_tables.items() if value is not None}
    shown = display_name(None) if name == "-" else name
    if kind != "scenario" and (seed is not None or scale is not None or set):
        raise InputError(f"{shown}: --seed, --scale and --set apply to scenarios, and this is none")
    if kind != "table" and for_tables:
        raise InputError(
            f"{shown}: --{next(iter(for_tables)).replace('_', '-')} applies to files with tables, and this is none"
        )
    if isinstance(source, Stream):
        return source
    if kind == "scenario":
        from graphreel.generators.registry import generate
        from graphreel.scenario import read_scenario

        overrides = {**(set or {}), **({} if seed is None else {"seed": seed})}
        return generate(read_scenario(path, name, overrides, _open_recorded), 1 if scale is None else scale)
    if kind == "table":
        from graphreel.adapters.table_reader import TableOptions, read_table

        return read_table(path, TableOptions(**for_tables))
    return _open_recorded(None if name == "-" else path)


def open_each(given: Sequence[Source], **options: Any) -> list[Stream]:
    """As `open`. An option goes to the sources of its kind, and is refused if there is none."""
    kinds = ["stream" if isinstance(each, Stream) else _identify(os.fspath(each))[0] for each in given]

    def applies(option: str, kind: str) -> bool:
        wanted = "scenario" if option in ("seed", "scale", "set") else "table"
        return kind == wanted or wanted not in kinds

    return [
        open(each, **{option: value for option, value in options.items() if applies(option, kind)})
        for each, kind in zip(given, kinds, strict=True)
    ]


def scenario_of(recorded: Stream, folder: Path) -> Stream:
    """The stream of the scenario that a recorded one names as its origin. Its files are looked for in `folder`."""
    from graphreel.generators.registry import generate
    from graphreel.scenario import Section

    values, scale = recorded.origin["scenario"], recorded.origin.get("scale", 1)
    if not isinstance(values, dict) or not isinstance(scale, int | float):
        raise InputError("its header is damaged")
    return generate(Section(values, "the recorded scenario", folder=folder, open_recorded=_open_recorded), scale)


def _open_recorded(path: Path | None) -> Stream:
    if path is not None and path.is_dir():
        from graphreel.adapters.reel import read_reel

        return read_reel(path)
    from graphreel.adapters.jsonl_reader import read_jsonl

    return read_jsonl(path)


def _identify(name: str) -> tuple[str, Path]:
    """Whether it is a scenario, a table or a recorded stream: by its suffix, or else by how it starts."""
    path, presets = as_path(name), preset_files()
    if is_url(name):
        if not path.is_dir():
            raise InputError(f"{name}: no such folder; only a reel can be read from a URL")
        return "recorded", path
    if name in presets and not path.is_file() and not (path / "manifest.json").exists():
        return "scenario", presets[name]
    if name != "-" and not os.path.exists(name):
        if not name or path.suffix or len(path.parts) > 1:
            raise InputError(f"{name}: no such file or folder")
        raise InputError(f"{name}: no such file, folder or preset; {suggest(name, presets)}")
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    if ".toml" in suffixes and not path.is_dir():
        return "scenario", path
    if name == "-" or not path.is_file() or suffixes & {".jsonl", ".ndjson", ".json"}:
        return "recorded", path
    if suffixes & {".csv", ".tsv", ".parquet", ".zip"}:
        return "table", path
    try:
        with contextlib.closing(line_blocks(path, quiet=True)) as blocks:
            beginning = next(blocks, (1, b""))[1][: 1 << 16].lstrip()
    except InputError:
        return "table", path  # whose reader knows Parquet and zip, and words the other faults
    if re.search(rb"^\s*generator\s*=", beginning, re.MULTILINE):
        return "scenario", path
    return "recorded" if beginning.startswith(b"{") else "table", path
