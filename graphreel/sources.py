"""`graphreel.open`: tell what kind of source a name is, and open it as a stream."""

from __future__ import annotations

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from graphreel.errors import InputError, suggest
from graphreel.presets import preset_files
from graphreel.stream import Stream
from graphreel.text import display_name

Source = Stream | str | os.PathLike[str]


def open(
    source: Source, *, seed: int | None = None, scale: float | None = None, set: Mapping[str, Any] | None = None
) -> Stream:
    """Open a scenario file, a preset's name, a reel, a JSON Lines file, or "-" for standard input.

    Args:
        seed: replaces the scenario's seed.
        scale: multiplies the scenario's size.
        set: replaces keys of the scenario, as in `{"rtgen.degree.mean": 12}`.

    Raises:
        InputError: the source is missing or breaks a rule. A scenario or a JSON Lines file is
            checked whole, before the first event is handed out.
    """
    name = "a stream" if isinstance(source, Stream) else os.fspath(source)
    scenario = None if isinstance(source, Stream) else _scenario_file(name)
    if scenario is not None:
        from graphreel.generators.registry import generate
        from graphreel.scenario import read_scenario

        overrides = {**(set or {}), **({} if seed is None else {"seed": seed})}
        return generate(read_scenario(scenario, name, overrides), 1 if scale is None else scale)
    if seed is not None or scale is not None or set:
        shown = display_name(None) if name == "-" else name
        raise InputError(f"{shown}: --seed, --scale and --set apply to scenarios, and this is none")
    if isinstance(source, Stream):
        return source
    if name != "-" and Path(name).is_dir():
        from graphreel.adapters.reel import read_reel

        return read_reel(Path(name))
    from graphreel.adapters.jsonl_reader import read_jsonl

    return read_jsonl(None if name == "-" else Path(name))


def _scenario_file(name: str) -> Path | None:
    path, presets = Path(name), preset_files()
    if name == "-":
        return None
    if not os.path.exists(name):
        if name in presets:
            return presets[name]
        if not name or path.suffix or len(path.parts) > 1:
            raise InputError(f"{name}: no such file or folder")
        raise InputError(f"{name}: no such file, folder or preset; {suggest(name, presets)}")
    if path.is_dir():
        return presets.get(name) if not (path / "manifest.json").exists() else None
    suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
    if ".toml" in suffixes:
        return path
    if suffixes & {".jsonl", ".ndjson", ".json", ".gz"} or not path.is_file():
        return None
    try:
        with path.open("rb") as file:
            start = file.read(4096).lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror}") from None
    return None if start[:1] in (b"{", b"\x1f") else path
