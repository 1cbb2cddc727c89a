"""What a plugin needs to add a target, a generator or a format. docs/plugins.md shows each."""

from graphreel.adapters.formats import Format
from graphreel.events import event_table
from graphreel.loaders.addresses import Credentials
from graphreel.loaders.target import Target
from graphreel.scenario import Section
from graphreel.schema import EdgeType, Schema, VertexType

__all__ = ["Credentials", "EdgeType", "Format", "Schema", "Section", "Target", "VertexType", "event_table"]
