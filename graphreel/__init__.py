"""Generate graphs that change over time, load them into graph databases, and prove that they arrived.

>>> stream = graphreel.open("communities", seed=7)
>>> graphreel.write(stream, "communities.reel")
>>> graphreel.load(stream, "ladybug:communities.lbug")
>>> graphreel.verify(stream, "ladybug:communities.lbug").ok
True
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING, Any

from graphreel.errors import GraphreelError, InputError
from graphreel.version import __version__

if TYPE_CHECKING:
    from graphreel.events import Event, Frame
    from graphreel.fitting.fit import fit
    from graphreel.ground_truth import truth
    from graphreel.intervals import interval_measures
    from graphreel.loaders.load import load
    from graphreel.loaders.verify import verify
    from graphreel.replaying.replay import replay
    from graphreel.reporting.report import report
    from graphreel.snapshot import Snapshot
    from graphreel.sources import open
    from graphreel.stream import Stream
    from graphreel.writing.rdflib_dataset import to_rdflib
    from graphreel.writing.write import write

# Imported on first use, so that `graphreel --help` loads no numerical library.
_HOMES = {
    "Event": "events",
    "Frame": "events",
    "Snapshot": "snapshot",
    "Stream": "stream",
    "fit": "fitting.fit",
    "interval_measures": "intervals",
    "load": "loaders.load",
    "open": "sources",
    "replay": "replaying.replay",
    "report": "reporting.report",
    "to_rdflib": "writing.rdflib_dataset",
    "truth": "ground_truth",
    "verify": "loaders.verify",
    "write": "writing.write",
}

__all__ = [
    "Event",
    "Frame",
    "GraphreelError",
    "InputError",
    "Snapshot",
    "Stream",
    "__version__",
    "fit",
    "interval_measures",
    "load",
    "open",
    "replay",
    "report",
    "to_rdflib",
    "truth",
    "verify",
    "write",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'graphreel' has no attribute {name!r}")
    return getattr(importlib.import_module(f"graphreel.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
