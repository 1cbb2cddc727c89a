"""The concurrency curve: how many edges are alive at each tick."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from graphreel.errors import InputError, shorten
from graphreel.scenario import Section
from graphreel.text import read_text

MAX_TICKS = 100_000_000
MAX_COUNT = 2**31 - 1
_SHAPE_KEYS = {
    "linear": ("start", "step"),
    "gaussian": ("peak", "mean", "sd"),
    "power": ("factor", "exponent"),
    "periodic": ("mean", "amplitude", "period", "phase"),
    "sum": ("of",),
}


def read_curve(section: Section, scale: float) -> np.ndarray:
    ticks = section.integer("ticks", None, least=1, most=MAX_TICKS)
    with np.errstate(all="ignore"):
        curve = np.rint(_values(section, "concurrent", section.get("concurrent"), ticks) * scale)
    if len(wrong := np.flatnonzero(~((curve >= 0) & (curve <= MAX_COUNT)))):
        cause = f"the count at tick {wrong[0]:,} is {curve[wrong[0]]:,.0f}"
        raise section.fault("concurrent", f"{cause}; it cannot be negative or above {MAX_COUNT:,}")
    return curve.astype(np.int64)


def _values(parent: Section, key: str, value: object, ticks: int | None) -> np.ndarray:
    if isinstance(value, list) and value and isinstance(value[0], dict):
        parts = [_values(parent, f"{key}[{index}]", each, ticks) for index, each in enumerate(value)]
        if len(set(map(len, parts))) > 1:
            raise parent.fault(key, "its parts differ in length")
        return np.sum(parts, axis=0)
    if isinstance(value, list):
        counts = np.array(
            [parent.whole(key, parent.checked(f"{key}[{t}]", each, least=0)) for t, each in enumerate(value)], float
        )
    elif isinstance(value, dict) and "file" in value:
        counts = _file_counts(parent.child(key, value).allow(("file",)).file_of("file"))
    elif isinstance(value, dict) and value.get("shape") == "sum":
        total = parent.child(key, value).allow(("shape", "of"))
        return _values(total, "of", total.get("of"), ticks)
    elif ticks is None:
        raise parent.fault(key, "a shape or a number needs the key `ticks`")
    elif isinstance(value, dict):
        return _shape(parent.child(key, value), np.arange(ticks, dtype=float))
    else:
        return np.full(ticks, float(parent.checked(key, value, least=0)))
    if not len(counts) or len(counts) != (ticks or len(counts)):
        raise parent.fault(key, f"the curve has {len(counts):,} counts, but `ticks` is {ticks or 'at least 1'}")
    return counts


def _shape(shape: Section, t: np.ndarray) -> np.ndarray:
    if "shape" not in shape:
        shape.allow({"shape", "file"}.union(*_SHAPE_KEYS.values()))
    name = shape.choice("shape", _SHAPE_KEYS)
    number = shape.allow(("shape", *_SHAPE_KEYS[name])).number
    match name:
        case "linear":
            return number("start") + number("step") * t
        case "gaussian":
            return number("peak") * np.exp(-((t - number("mean")) ** 2) / (2 * number("sd", above=0) ** 2))
        case "power":
            return number("factor") * (t + 1) ** number("exponent")
        case "periodic":
            angle = 2 * np.pi * (t - number("phase", 0)) / number("period", above=0)
            return number("mean") + number("amplitude") * np.sin(angle)
        case _:
            return _values(shape, "of", shape.get("of"), len(t))


def _file_counts(path: Path) -> np.ndarray:
    """A count on each line, alone or after its tick. Lines of text before the first are a title or a header."""
    import polars as pl

    lines = pl.Series("text", [read_text(path, 1 << 31)]).str.split("\n").explode().to_frame().with_row_index("line", 1)
    lines = lines.with_columns(pl.col("text").str.replace_all('"', "").str.strip_chars(" \t,;\xa0"))
    lines = lines.filter(pl.col("text").str.contains(r"^[^#%]") & ~pl.col("text").str.starts_with("sep="))
    lines = lines.filter(pl.col("text").str.contains(r"^[-+]?[\d.][^\p{L}]*$|^[\d.]+[eE]\+?\d+$").cum_max())
    sample = "\n".join(lines["text"].head(100))
    separator = next((each for each in (";", "\t", "|", ",", " ") if each in sample), ",")
    tick = rf"(?<tick>\d+)\s*\x{ord(separator):02x}\s*"
    pattern = rf"^(?:{tick})?(?<count>\+?[\d.]+(?:,0+|[eE]\+?\d+)?)$"
    cells = lines.with_columns(pl.col("text").str.extract_groups(pattern).struct.unnest())
    counts = cells["count"].str.replace(",", ".").cast(pl.Float64, strict=False).fill_null(np.nan).to_numpy()
    ticks = cells["tick"].cast(pl.Float64).fill_null(np.nan).to_numpy()
    wrong = counts != np.floor(counts)
    if len(ticks):
        wrong |= ~np.isnan(ticks) if np.isnan(ticks[0]) else ticks != np.arange(len(ticks)) + min(ticks[0], 1)
    if wrong.any():
        number, text = cells.row(int(wrong.argmax()))[:2]
        expected = (
            "a whole number from 0, alone or after its tick, with the ticks in order and no separator of thousands"
        )
        raise InputError(f"{path}, line {number:,}: {shorten(text)} is no count; expected {expected}")
    return counts
