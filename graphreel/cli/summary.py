"""The few lines that a command prints when it ends. They go to standard error."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import click

from graphreel.machine import format_bytes
from graphreel.schema import OPS

if TYPE_CHECKING:
    from graphreel.adapters.formats import WriteResult
    from graphreel.loaders.load import LoadResult
    from graphreel.loaders.verify import VerifyResult


def _show(headline: str, rows: dict[str, str]) -> None:
    click.echo(headline, err=True)
    for label, text in rows.items():
        click.echo(f"  {label:<{max(map(len, rows))}}  {text}", err=True)


def _work(ops: dict[str, int], seconds: float, measures: dict[str, Any]) -> dict[str, str]:
    rows = {op: f"{ops[op]:,}" for op in OPS if op in ops}
    rows = {op: count.rjust(max(map(len, rows.values()))) for op, count in rows.items()}
    rows["time"] = f"{seconds:,.1f} s, {sum(ops.values()) / seconds:,.0f} events a second"
    figures = {name: value for name, value in measures.items() if isinstance(value, int | float)}
    return rows | {name: f"{value:,}" if isinstance(value, int) else f"{value:.2g}" for name, value in figures.items()}


def show_written(result: WriteResult) -> None:
    place = "standard output" if result.bytes is None else result.output
    details = result.format + ("" if result.bytes is None else f", {format_bytes(result.bytes)}")
    _show(f"Wrote {result.events:,} events to {place} ({details})", _work(result.ops, result.seconds, result.measures))


def show_loaded(result: LoadResult) -> None:
    rows = {"resumed after": f"{result.resumed_after:,} events"} if result.resumed_after else {}
    rows |= _work(result.ops, result.seconds, result.measures)
    details = f"{result.mode} up to tick {result.tick}, {_counted(result.transactions, 'transaction')}"
    _show(f"Loaded {result.events:,} events into {result.target} ({details})", rows)


def show_verified(result: VerifyResult) -> None:
    states = f", {_counted(result.states, 'state')}" if result.states else ""
    size = f"{_counted(result.vertices, 'vertex', 'vertices')}{states} and {_counted(result.edges, 'edge')}"
    size = _counted(result.triples, "triple") if result.triples else size
    scope = f"{result.mode} at tick {result.tick}"
    if result.ok:
        _show(f"Verified: {result.target} holds exactly the stream's {size} ({scope}, {result.seconds:,.1f} s)", {})
        return
    lines = [f"{result.target} differs from the stream ({scope}): {_counted(result.difference_count, 'difference')}"]
    lines += [f"  {difference}" for difference in result.differences]
    if more := result.difference_count - len(result.differences):
        lines.append(f"  and {more:,} more")
    _show("\n".join([*lines, *([f"Note: {result.note}."] if result.note else [])]), {})


def _counted(count: int, one: str, many: str | None = None) -> str:
    return f"{count:,} {one if count == 1 else many or one + 's'}"
