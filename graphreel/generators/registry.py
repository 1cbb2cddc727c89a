"""From a scenario to its generator's stream."""

from __future__ import annotations

import dataclasses
import importlib
import json
import math

from graphreel.errors import InputError
from graphreel.events import reframe
from graphreel.scenario import Section
from graphreel.schema import INT64, Calendar
from graphreel.stream import Frames, Stream
from graphreel.version import __version__

# Each module has `generate(section, seed, scale) -> Stream`, which checks everything before it returns.
GENERATORS = {"rtgen": "graphreel.generators.rtgen.model"}


def generate(scenario: Section, scale: float) -> Stream:
    if isinstance(scale, bool) or not 0 < scale < math.inf:
        raise InputError(f"--scale must be a finite number above 0, but is {scale}")
    if "generator" not in scenario:
        scenario.allow(("generator", "seed", "time", *GENERATORS))
    name = scenario.choice("generator", GENERATORS)
    scenario.allow(("generator", "seed", "time", name))
    seed = scenario.integer("seed", 0, least=0, most=INT64[-1])
    calendar = _calendar(scenario.section("time")) if "time" in scenario else None
    model: Stream = importlib.import_module(GENERATORS[name]).generate(scenario.section(name), seed, scale)

    def frames() -> Frames:
        yield from reframe(model)
        return model.measures

    origin = {"scenario": json.loads(json.dumps(scenario.values, default=str)), "seed": seed, "scale": float(scale)}
    origin["generated_by"] = f"graphreel {__version__}"
    schema = dataclasses.replace(model.schema, calendar=calendar)
    return Stream(schema, frames, ticks=model.ticks, expected_events=model.expected_events, origin=origin)


def _calendar(time: Section) -> Calendar:
    time.allow(("start", "tick"))
    start, tick = time.get("start"), time.get("tick")
    try:
        return Calendar.parse(start, tick)
    except InputError as error:
        raise InputError(f"{time.place()}.{error}") from None
