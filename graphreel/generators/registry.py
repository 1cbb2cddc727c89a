"""From a scenario to its generator's stream."""

from __future__ import annotations

import dataclasses
import json
import math
from collections.abc import Callable
from typing import TYPE_CHECKING

from graphreel.entry_points import load_entry, registered
from graphreel.errors import InputError
from graphreel.events import reframe
from graphreel.scenario import Section
from graphreel.schema import INT64, Calendar
from graphreel.stream import Frames, GroundTruth, Stream
from graphreel.version import __version__

if TYPE_CHECKING:
    from graphreel.generators.properties.overlay import Properties

_SHARED_KEYS = ("generator", "seed", "time", "properties")


@dataclasses.dataclass(frozen=True)
class Model:
    """A generator's stream, the evolving properties that its own files ask for, and its most live elements."""

    stream: Stream
    properties: Properties = dataclasses.field(default_factory=dict)
    elements: float = 0
    ground_truth: Callable[[], GroundTruth] | None = None


def generate(scenario: Section, scale: float) -> Stream:
    if isinstance(scale, bool) or not 0 < scale < math.inf:
        raise InputError(f"--scale must be a finite number above 0, but is {scale}")
    if "generator" not in scenario:
        scenario.allow((*_SHARED_KEYS, *registered("generators")))
    name = scenario.choice("generator", registered("generators"))
    scenario.allow((*_SHARED_KEYS, name))
    seed = scenario.integer("seed", 0, least=0, most=INT64[-1])
    calendar = _calendar(scenario.section("time")) if "time" in scenario else None
    made = load_entry("generators", name)(scenario.section(name), seed, scale)
    model = made if isinstance(made, Model) else Model(made)
    stream = model.stream
    if model.properties or "properties" in scenario:
        from graphreel.generators.properties.overlay import with_properties

        stream = with_properties(model, scenario.section("properties", {}), seed)

    def frames() -> Frames:
        yield from reframe(stream)
        return stream.measures

    origin = {"scenario": json.loads(json.dumps(scenario.values, default=str)), "seed": seed, "scale": float(scale)}
    origin |= {"generated_by": f"graphreel {__version__}", **stream.origin}
    schema = dataclasses.replace(stream.schema, calendar=calendar)
    whole = Stream(schema, frames, ticks=stream.ticks, expected_events=stream.expected_events, origin=origin)
    whole.ground_truth = model.ground_truth
    return whole


def _calendar(time: Section) -> Calendar:
    time.allow(("start", "tick"))
    start, tick = time.get("start"), time.get("tick")
    try:
        return Calendar.parse(start, tick)
    except InputError as error:
        raise InputError(f"{time.place()}.{error}") from None
