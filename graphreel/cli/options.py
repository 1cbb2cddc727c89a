"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import click

Decorator = Callable[[Any], Any]
debugging = ContextVar("debugging", default=False)


def _together(*decorators: Decorator) -> Decorator:
    def decorate(command: Any) -> Any:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


debug = click.option(
    "--debug",
    is_flag=True,
    expose_value=False,
    callback=lambda _context, _option, value: value and debugging.set(True),
    help="Show a traceback if it fails.",
)


def _source(*duration_flags: str) -> Decorator:
    return _together(
        click.argument("source"),
        click.option("--seed", type=int, metavar="N", help="Replace the scenario's seed."),
        click.option("--scale", type=float, metavar="X", help="Multiply the scenario's size."),
        click.option("--set", "overrides", multiple=True, metavar="KEY.PATH=VALUE", help="Replace a scenario's key."),
        click.option("--src", metavar="COLUMN", help="A table's sources: a name, or a position from 1."),
        click.option("--dst", metavar="COLUMN", help="A table's targets."),
        click.option("--start", metavar="COLUMN", help="A table's start times."),
        click.option("--end", metavar="COLUMN", help="A table's end times."),
        click.option(*duration_flags, "duration_column", metavar="COLUMN", help="A table's durations, in seconds."),
        click.option("--tick", metavar="LENGTH", help="The length of a table's ticks, such as 1m. Default: 1s."),
        click.option("--keep", multiple=True, metavar="COLUMNS", help="Carry these of a table's columns along."),
        click.option("--strict", is_flag=True, help="Refuse a table's unusable rows, instead of skipping them."),
        click.option("--day-first/--month-first", default=None, help="How to read a table's dates: 01/02/2026."),
    )


source = _source("--duration", "--duration-column")
timed_source = _source("--duration-column")  # for a command whose own --duration is a length of time
mode = click.option(
    "--mode",
    metavar="state|history",
    help="Hold the present, or all versions. Default: history if the stream has interval edges.",
)
base_iri = click.option(
    "--base-iri", metavar="IRI", help="RDF: the start of all IRIs. Default: http://example.org/graphreel/"
)
output = _together(
    click.option(
        "-o", "--output", required=True, metavar="OUT", help="A file, a folder, a URL, or - for standard output."
    ),
    click.option(
        "--format",
        metavar="F",
        help="reel, jsonl, trig, nquads, neo4j-admin, cypher, csv, edgelist, npz or gspan. Default: by suffix.",
    ),
    click.option("--at", type=int, metavar="T", help="End at tick T. A format of snapshots writes only that one."),
    mode,
    click.option("--layout", metavar="L", help="RDF: snapshots (default), intervals or egg."),
    click.option("--every", type=int, metavar="N", help="RDF and edgelist: write only every Nth snapshot."),
    base_iri,
    click.option("--guard-formulas", is_flag=True, help="csv: put ' before text that a spreadsheet would run."),
    click.option("--keep-backslashes", is_flag=True, help="csv: write text even if LOAD CSV would misread it."),
    click.option("--replace", is_flag=True, help="Overwrite OUT."),
)
figures = click.option(
    "--json", "json_file", type=Path, metavar="FILE", help="Write the figures here; - is standard output."
)
connection = _together(
    mode,
    base_iri,
    click.option("--statements", metavar="FILE", help="Bolt: your own Cypher for each op."),
    click.option(
        "--user", "--username", metavar="NAME", help="Default: NEO4J_USERNAME (else neo4j), or SPARQL_USERNAME."
    ),
    click.option(
        "--password", metavar="TEXT", help="Better: NEO4J_PASSWORD or SPARQL_PASSWORD, which others cannot see."
    ),
    click.option("--database", metavar="NAME", help="Default: NEO4J_DATABASE, else the server's own default."),
    figures,
)
target = _together(click.argument("target", required=False), connection)
delivery = _together(
    click.option("--until", type=int, metavar="T", help="Stop after tick T."),
    click.option("--resume", is_flag=True, help="Carry on with the load that TARGET holds."),
    click.option("--replace", is_flag=True, help="First delete the load that TARGET holds, and nothing else."),
)
