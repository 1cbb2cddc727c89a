"""The formats that `write` knows: graphreel's own, and those of plugins."""

from __future__ import annotations

import pkgutil
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from graphreel.entry_points import load_entry, registered
from graphreel.errors import GraphreelError, InputError, log, suggest
from graphreel.stream import Stream


@dataclass(frozen=True)
class Format:
    """A way to write a stream.

    Attributes:
        writer: a function of (stream, a binary file or the path of a folder to create, **options),
            or "module:function", to import it on first use.
        suffixes: the endings of an output's name that choose it.
        options: those of `graphreel.write` that it takes. `at` ends the stream for every format.
    """

    writer: Callable[..., None] | str
    suffixes: tuple[str, ...] = ()
    options: tuple[str, ...] = ()
    is_folder: bool = False

    def write(self, stream: Stream, place: Any, **options: Any) -> None:
        writer = pkgutil.resolve_name(self.writer) if isinstance(self.writer, str) else self.writer
        writer(stream, place, **options)


def format_named(name: str) -> Format:
    if name not in registered("adapters"):
        raise InputError(f"unknown format {name!r}; {suggest(name, registered('adapters'))}")
    return load_entry("adapters", name)


def usable_formats() -> dict[str, Format]:
    """A broken plugin must not stop the other formats."""
    formats = {}
    for name in registered("adapters"):
        try:
            formats[name] = format_named(name)
        except GraphreelError as error:
            log.warning("%s", error)
    return formats


def _own(writer: str, *details: Any, is_folder: bool = False) -> Format:
    return Format(f"graphreel.adapters.{writer}", *details, is_folder=is_folder)  # type: ignore[misc]


_RDF_OPTIONS = ("layout", "base_iri", "at", "every")
REEL = _own("reel:write_reel", is_folder=True)
JSONL = _own("jsonl_writer:write_jsonl", (".jsonl", ".ndjson"))
TRIG = _own("rdf_writer:write_trig", (".trig",), _RDF_OPTIONS)
NQUADS = _own("rdf_writer:write_nquads", (".nq", ".nquads"), _RDF_OPTIONS)
NEO4J_ADMIN = _own("neo4j_admin:write_neo4j_admin", (), ("mode", "at"), is_folder=True)
CYPHER = _own("cypher_script:write_cypher", (".cypher", ".cql"), ("mode", "at"))
CSV = _own("csv_writer:write_csv", (".csv",), ("mode", "at", "guard_formulas", "keep_backslashes"), is_folder=True)
NPZ = _own("npz:write_npz", (".npz",))
GSPAN = _own("gspan:write_gspan", (".gspan",))
EDGELIST = _own("edgelist:write_edgelist", (".edgelist",), ("at", "every"), is_folder=True)
