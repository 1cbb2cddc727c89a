"""Files for `neo4j-admin database import full`: the graph that a load over Bolt gives, and its record."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

import polars as pl
import pyarrow as pa

from graphreel.adapters import cypher
from graphreel.adapters.csv_files import CsvFiles, quoted_cells
from graphreel.adapters.cypher_script import Script
from graphreel.adapters.literals import Spelling, flat_frame, joined, property_columns
from graphreel.adapters.manifest import write_manifest
from graphreel.adapters.position import Mark, Position, Record
from graphreel.adapters.storage import Change, Shelf, Storage
from graphreel.errors import InputError, log
from graphreel.events import Frame, unpack_props
from graphreel.schema import element_kind
from graphreel.stream import Stream, tick_or_last

ARGUMENTS, AFTERWARDS = "import.args", "after-import.cypher"
_COLUMN_TYPES = {"bool": "boolean", "int64": "long", "float64": "double", "string": "string"}
_DELIMITERS = "|;^~!"
# The importer takes braces and parentheses in a header for options, and trims names and a list's elements.
_PLAIN_NAME = re.compile(r'(?![\s:])[^{}()\x00-\x1f"]+(?<![\s:])')
_READ_BUFFER = 4 << 20


def write_neo4j_admin(stream: Stream, folder: Path, *, mode: str | None = None, at: int | None = None) -> None:
    mode = "state" if mode is None and at is not None else mode
    storage = cypher.with_checked_names(Storage(stream.schema, mode), "the format neo4j-admin")
    importer, tick, mark = _Importer(storage, folder), tick_or_last(stream, at), Mark()

    def marked() -> Iterator[Frame]:
        nonlocal mark
        for frame in stream:
            mark = mark.after(frame, tick)
            yield frame

    for shelf, rows in storage.contents(marked(), tick, stream.expected_events):
        importer.add(shelf, rows)
    importer.finish(Record(storage, Position("import", mark.after(Frame({}), tick))))
    files = [*importer.files.entries.values(), {"path": ARGUMENTS}, {"path": AFTERWARDS}]
    write_manifest(folder, "neo4j-admin", stream, files, mode=storage.mode, tick=tick)


class _Importer:
    """Values that the importer's CSV cannot express are left out of it, and set by the script afterwards."""

    def __init__(self, storage: Storage, folder: Path) -> None:
        names = [shelf.type.name for shelf in storage.shelves]
        if odd := [name for name in names if name != name.strip()]:
            raise InputError(f"neo4j-admin would trim the type name {odd[0]!r}; rename it, or use load")
        delimiter = next((each for each in _DELIMITERS if each not in "".join(storage.schema.vertices)), None)
        if delimiter is None:
            raise InputError(f"neo4j-admin needs one of {_DELIMITERS} to be in no vertex type's name; use load")
        self.files, self._folder, self._script = CsvFiles(folder), folder, Script()
        self._spelling = Spelling(escapes={}, quote="", brackets=("", ""), separator=delimiter)
        self._paths = {
            shelf: f"{shelf.kind}-{index}-{re.sub(r'[^A-Za-z0-9]+', '_', shelf.type.name)[:40]}.csv"
            for index, shelf in enumerate(storage.shelves)
        }
        self._multiline, self._longest, self._deferred = bool(re.search("[\r\n]", "".join(names))), 0, 0
        (folder / AFTERWARDS).write_text(self._script.indexes(*cypher.CONSTRAINTS))

    def add(self, shelf: Shelf, table: pa.Table) -> None:
        rows, delimiter = flat_frame(table), self._spelling.separator
        # Ids are matched as text, because the importer's own integer ids cannot be negative or huge.
        key, name = pl.col("id").cast(pl.String), shelf.type.name
        if shelf.kind == "edge":
            columns = {":START_ID(Vertex)": pl.col("src"), ":END_ID(Vertex)": pl.col("dst"), ":TYPE": _constant(name)}
        elif shelf.kind == "vertex":
            columns = {":ID(Vertex)": key, ":LABEL": _constant(delimiter.join(dict.fromkeys(["Vertex", name])))}
        else:
            valid_from = pl.col(f"p{list(shelf.properties).index('valid_from')}").cast(pl.String)
            columns = {":ID(State)": joined(key, "@", valid_from), ":LABEL": _constant("State")}
            owners = {
                ":START_ID(Vertex)": key,
                ":END_ID(State)": columns[":ID(State)"],
                ":TYPE": _constant("HAS_STATE"),
            }
            self._append("has-state.csv", "relationships", rows, owners)
        columns["id:long"] = key
        for name, kind, values in property_columns(shelf.properties):
            element, fits = element_kind(kind), self._fits(values, kind) & bool(_PLAIN_NAME.fullmatch(name))
            self._defer(shelf, table, name, rows.select(values.is_not_null() & ~fits).to_series())
            if _PLAIN_NAME.fullmatch(name):
                cells: pl.Expr = pl.when(fits).then(self._spelling.of(values, kind))
                if element or kind == "string":
                    rows = rows.with_columns(cells.alias("text_" + values.meta.output_name()))
                    self._measure(rows[rows.columns[-1]])
                    cells = quoted_cells(pl.col(rows.columns[-1]))
                columns[f"{name}:{_COLUMN_TYPES[element or kind]}{'[]' * bool(element)}"] = cells
        self._append(self._paths[shelf], "relationships" if shelf.kind == "edge" else "nodes", rows, columns)

    def _fits(self, values: pl.Expr, kind: str) -> pl.Expr:
        if kind == "string":
            return ~values.str.contains(r"\x00")
        if kind == "list<string>":
            mangled = rf"^$|^[\s\x00-\x20]|[\s\x00-\x20]$|\x00|\x{ord(self._spelling.separator):02x}"
            return (values.list.len() > 0) & ~values.list.eval(pl.element().str.contains(mangled)).list.any()
        return values.list.len() > 0 if element_kind(kind) else values.is_not_null()

    def _measure(self, texts: pl.Series) -> None:
        self._multiline |= bool(texts.str.contains(r"[\r\n]").any())
        self._longest = max(self._longest, int(texts.str.len_bytes().fill_null(0).to_numpy().max(initial=0)))

    def _append(self, path: str, holds: str, rows: pl.DataFrame, columns: dict[str, pl.Expr]) -> None:
        if path not in self.files.entries:
            self.files.create(path, columns, holds=holds)
        self.files.append(path, rows, columns.values())

    def _defer(self, shelf: Shelf, table: pa.Table, name: str, chosen: pl.Series) -> None:
        if chosen.any():
            table = table.filter(chosen.to_arrow())
            if shelf.versioned:
                table = table.append_column("valid_from", unpack_props(table)["valid_from"])
            rows = shelf.rows(table, [name, *["valid_from"] * shelf.versioned])
            with (self._folder / AFTERWARDS).open("a", encoding="utf-8") as file:
                file.writelines(self._script.statements(Change("update", shelf, rows)))
            self._deferred += len(rows)

    def finish(self, record: Record) -> None:
        fields = {":LABEL": "GraphreelLoad", "name": "load", "contents": record.contents_text()}
        fields |= {"position": record.position.to_text()}
        self._measure(pl.Series(list(fields.values())))
        self._append("load.csv", "nodes", pl.DataFrame([0]), {key: _constant(text) for key, text in fields.items()})
        arguments = ["--id-type=string", f"--array-delimiter={self._spelling.separator}", "--bad-tolerance=0"]
        arguments += ["--multiline-fields=true"] * self._multiline
        if (needed := 4 * self._longest) > _READ_BUFFER:
            arguments.append(f"--read-buffer-size={needed}")
        # The current release refuses a file name without a folder.
        arguments += [
            f"--{entry['holds']}=./{path}"
            for path, entry in sorted(self.files.entries.items(), key=lambda item: item[1]["holds"])
        ]
        (self._folder / ARGUMENTS).write_text("".join(f"{each}\n" for each in arguments))
        if self._deferred:
            cause = f"the importer's CSV cannot hold some values, such as empty lists ({self._deferred:,} in all)"
            log.warning("%s; %s sets them, so the graph is whole only once that has run", cause, AFTERWARDS)


def _constant(text: str) -> pl.Expr:
    return pl.repeat('"' + text.replace('"', '""') + '"', pl.len())
