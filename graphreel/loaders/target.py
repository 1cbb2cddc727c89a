"""What a database must do to be loaded and verified, and how an address finds its class."""

from __future__ import annotations

import importlib
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import pyarrow as pa

from graphreel.adapters.position import Position, Record
from graphreel.adapters.storage import Change, Shelf, Storage
from graphreel.errors import GraphreelError, InputError

DEFAULT_TARGET = "ladybug:graphreel.lbug"
_NEO4J_SCHEMES = [f"{scheme}{security}" for scheme in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
TARGETS = dict.fromkeys(_NEO4J_SCHEMES, "neo4j.Neo4j") | {"ladybug": "ladybug.Ladybug"}

# Takes the kind, type and id of something that fits no shelf, and what is wrong with it.
Stray = Callable[[str, str, Any, str], None]


class BatchTooLarge(GraphreelError):
    """The target lacked the memory for a batch, and stored nothing of it."""


@dataclass(frozen=True)
class Credentials:
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    database: str | None = None


class Target(ABC):
    """A database. Making one touches nothing; entering it connects."""

    batch_rows: ClassVar[int]
    batch_bytes: ClassVar[int]

    def __init__(self, address: str, credentials: Credentials, *, writing: bool) -> None:
        self.name = without_secrets(address)
        self.writing = writing

    def __enter__(self) -> Self:
        self.connect()
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    @abstractmethod
    def connect(self) -> None: ...

    @abstractmethod
    def close(self) -> None: ...

    @abstractmethod
    def check(self, storage: Storage) -> None:
        """Refuse, before connecting, names that this kind of database cannot hold."""

    @abstractmethod
    def record(self) -> Record | None: ...

    @abstractmethod
    def check_room(self, storage: Storage, replaced: Storage | None) -> None:
        """Refuse if other people's data is in the way of the new load, or hangs on the one that it replaces."""

    @abstractmethod
    def clear(self, record: Record) -> None:
        """Delete what the recorded load put there, and last of all its record."""

    @abstractmethod
    def begin(self, record: Record) -> None: ...

    def arrange(self, change: Change) -> Change:
        """The rows in the order that suits this database. It must be the same in every run."""
        return change

    def prepare(self, changes: list[Change]) -> Any:
        """The work on a batch that needs no connection. It runs while the batch before is committed."""
        return changes

    @abstractmethod
    def commit(self, prepared: Any, old: Position, new: Position) -> None:
        """Apply the batch and move the position from `old` to `new`: both exactly once, or neither."""

    def can_overlap(self, prepared: Any) -> bool:
        """Whether such a batch may run while another such batch is being committed."""
        return False

    def start_commit(self, prepared: Any, old: Position, new: Position) -> Future[None] | None:
        """One attempt at `commit`, which ends in the background. None if it failed before, and stored nothing."""
        return None

    @abstractmethod
    def read(self, storage: Storage, stray: Stray) -> Iterator[tuple[Shelf, pa.Table]]:
        """All that the database holds of a load's vertices and edges, in any order."""

    def overtaken(self) -> GraphreelError:
        return GraphreelError(f"{self.name}: another run of graphreel has taken over this load, so this one stops")

    def changed_by_others(self, change: Change, outcome: str) -> GraphreelError:
        what = f"{change.action} {len(change.rows):,} of {change.shelf.type.name!r}"
        cause = f"a batch should {what}, but {outcome}; it was rolled back"
        return GraphreelError(f"{self.name}: {cause}. Something else has changed the data: load again with --replace")


def without_secrets(address: str) -> str:
    return re.sub(r"^([\w+.-]+://)?.*@", r"\1", address, flags=re.DOTALL) if "://" in address else address


def make_target(address: str | None, credentials: Credentials, *, writing: bool) -> Target:
    address = DEFAULT_TARGET if address is None else address
    scheme, colon, _ = address.partition(":")
    if not colon or scheme.lower() not in TARGETS:
        shown = without_secrets(address).rpartition("@")[2]
        raise InputError(f"unknown target {shown!r}; give bolt://HOST, neo4j://HOST or ladybug:PATH")
    module, _, name = TARGETS[scheme.lower()].partition(".")
    return getattr(importlib.import_module(f"graphreel.loaders.{module}"), name)(address, credentials, writing=writing)
