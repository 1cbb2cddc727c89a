"""What a database must do to be loaded and verified, and how an address finds its class."""

from __future__ import annotations

import importlib
import os
import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self
from urllib.parse import SplitResult, unquote, urlsplit

import pyarrow as pa

from graphreel.adapters.position import Position, Record
from graphreel.adapters.storage import Change, Shelf, Storage
from graphreel.errors import GraphreelError, InputError
from graphreel.schema import Schema

DEFAULT_TARGET = "ladybug:graphreel.lbug"
_NEO4J_SCHEMES = [f"{scheme}{security}" for scheme in ("bolt", "neo4j") for security in ("", "+s", "+ssc")]
TARGETS = dict.fromkeys(_NEO4J_SCHEMES, "neo4j.Neo4j") | {"ladybug": "ladybug.Ladybug"}
TARGETS |= {"oxigraph": "oxigraph.Oxigraph", "sparql+http": "sparql.Sparql", "sparql+https": "sparql.Sparql"}
_FORMS = "bolt://HOST, neo4j://HOST, ladybug:PATH, oxigraph:PATH or sparql+http://HOST/DATASET"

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
    atomic: ClassVar[bool] = True  # whether a batch is stored whole or not at all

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
    def storage(self, schema: Schema, mode: str | None, base_iri: str | None) -> Storage:
        """How it would hold a stream. Needs no connection, and refuses what this kind of database cannot hold."""

    def recorded_storage(
        self, schema: Schema, mode: str | None, base_iri: str | None, record: Record | None
    ) -> Storage:
        """As `storage`, with the options of the recorded load. Options that contradict those are refused."""
        recorded = {} if record is None else record.storage.to_json()
        storage = self.storage(schema, mode or recorded.get("mode"), base_iri or recorded.get("base_iri"))
        for option in ("mode", "base_iri"):
            if option in recorded and recorded[option] != (given := storage.to_json()[option]):
                raise InputError(
                    f"{self.name}: it was loaded with --{option.replace('_', '-')} {recorded[option]}, not {given}"
                )
        return storage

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


def graph_storage(schema: Schema, mode: str | None, base_iri: str | None) -> Storage:
    if base_iri is not None:
        raise InputError("--base-iri applies to triple stores, and this target is none")
    return Storage(schema, mode)


def embedded_path(address: str, *, writing: bool) -> Path:
    scheme, _, place = address.partition(":")
    if not place:
        raise InputError(f"{address}: expected a path, as in {scheme}:my-graph")
    if not writing and not Path(place).expanduser().exists():
        raise InputError(f"{address}: no such database; load it first")
    return Path(place).expanduser().absolute()


def split_address(address: str, given: Credentials, prefix: str, example: str) -> tuple[SplitResult, Credentials]:
    """The address without its login, and the credentials: as given, else from the address, else from variables."""
    try:
        parts, public = urlsplit(address), urlsplit(without_secrets(address))
        valid = bool(public.hostname) and public.port != 0 and parts.hostname == public.hostname
    except ValueError:
        valid = False
    if not valid:
        raise InputError(f"{without_secrets(address)}: expected an address such as {example}, percent-encoded")
    return public, Credentials(
        given.user or unquote(parts.username or "") or os.environ.get(f"{prefix}_USERNAME") or None,
        given.password or unquote(parts.password or "") or os.environ.get(f"{prefix}_PASSWORD") or None,
        given.database or os.environ.get(f"{prefix}_DATABASE") or None,
    )


def without_secrets(address: str) -> str:
    return re.sub(r"^([\w+.-]+://)?.*@", r"\1", address, flags=re.DOTALL) if "://" in address else address


def make_target(address: str | None, credentials: Credentials, *, writing: bool) -> Target:
    address = DEFAULT_TARGET if address is None else address
    scheme, colon, _ = address.partition(":")
    if not colon or scheme.lower() not in TARGETS:
        shown = without_secrets(address).rpartition("@")[2]
        raise InputError(f"unknown target {shown!r}; give {_FORMS}")
    module, _, name = TARGETS[scheme.lower()].partition(".")
    return getattr(importlib.import_module(f"graphreel.loaders.{module}"), name)(address, credentials, writing=writing)
