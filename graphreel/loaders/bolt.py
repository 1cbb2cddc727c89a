"""A connection to Neo4j: credentials, retries, and errors in one line."""

from __future__ import annotations

import contextlib
import logging
import os
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

from graphreel.errors import GraphreelError, InputError, import_extra, log
from graphreel.loaders.target import BatchTooLarge, Credentials, without_secrets

CONNECT_SECONDS = 4
RETRY_SECONDS = 90
Outcome = TypeVar("Outcome")


class Bolt:
    def __init__(self, address: str, credentials: Credentials) -> None:
        self.name = without_secrets(address)
        try:
            parts, public = urlsplit(address), urlsplit(self.name)
            valid = bool(public.hostname) and public.port != 0 and public.path in ("", "/")
        except ValueError:
            valid = False
        if not valid:
            raise InputError(f"{self.name}: expected an address such as bolt://localhost:7687")
        self._user = credentials.user or unquote(parts.username or "") or os.environ.get("NEO4J_USERNAME") or "neo4j"
        self._password = credentials.password or unquote(parts.password or "") or os.environ.get("NEO4J_PASSWORD")
        self._database = credentials.database or os.environ.get("NEO4J_DATABASE") or None
        self._neo4j = import_extra("neo4j", "neo4j")
        self._errors = self._neo4j.exceptions
        self._committer = ThreadPoolExecutor(1)

    def connect(self) -> None:
        logging.getLogger("neo4j").addHandler(logging.NullHandler())
        with self._worded():
            self._driver = self._neo4j.GraphDatabase.driver(
                self.name,
                auth=(self._user, self._password) if self._password else None,
                connection_timeout=CONNECT_SECONDS,
                connection_acquisition_timeout=CONNECT_SECONDS + 1,
                notifications_min_severity="OFF",
                telemetry_disabled=True,
            )
            try:
                with self._session() as session:
                    session.run("RETURN 1").consume()
            except BaseException:
                self._driver.close()
                raise

    def close(self) -> None:
        self._committer.shutdown()
        self._driver.close()

    def _session(self) -> Any:
        # The shared bookmarks let each session of a cluster see what the one before it wrote.
        bookmarks = self._driver.execute_query_bookmark_manager
        return self._driver.session(database=self._database, bookmark_manager=bookmarks)

    def values(self, text: str, **parameters: Any) -> list[list[Any]]:
        """Run a statement that is safe to repeat, in a transaction of its own."""
        return self._retried(lambda session: session.run(text, parameters).values())

    def pages(self, text: str, size: int, **parameters: Any) -> Iterator[list[Any]]:
        """The records of a long answer, `size` at a time."""
        with self._worded(), self._session() as session:
            result = session.run(text, parameters)
            while page := result.fetch(size):
                yield page

    def transact(self, work: Callable[[Any], None]) -> None:
        """Commit `work`. It also runs again after a commit whose outcome is unknown, so it must check for that."""

        def attempt(session: Any) -> None:
            with session.begin_transaction() as transaction:
                work(transaction)
                transaction.commit()

        self._retried(attempt)

    def start_transaction(self, work: Callable[[Any], None]) -> Future[None] | None:
        """Run `work` once, and commit it in the background. None if it failed, and was rolled back."""
        session = self._session()
        try:
            transaction = session.begin_transaction()
            work(transaction)
        except BaseException as error:
            with contextlib.suppress(Exception):
                session.close()
            if isinstance(error, Exception):
                return None
            raise

        def commit() -> None:
            with session:
                transaction.commit()

        return self._committer.submit(commit)

    def _retried(self, attempt: Callable[[Any], Outcome]) -> Outcome:
        pause, deadline = 0.1, None
        with self._worded():
            while True:
                try:
                    with self._session() as session:
                        return attempt(session)
                except (self._errors.Neo4jError, self._errors.DriverError) as error:
                    if "OutOfMemory" in (getattr(error, "code", None) or ""):
                        raise BatchTooLarge(f"{self.name}: the server has too little memory") from error
                    lost = (self._errors.ServiceUnavailable, self._errors.ConnectionAcquisitionTimeoutError)
                    passing = error.is_retryable() or isinstance(error, lost) or _is_shutdown(error)
                    if not passing or (deadline is not None and time.monotonic() > deadline):
                        raise
                    if deadline is None:
                        deadline = time.monotonic() + RETRY_SECONDS
                        log.warning("%s: %s; trying again for %d s", self.name, _first_line(error), RETRY_SECONDS)
                time.sleep(pause)
                pause = min(2 * pause, 3)

    @contextlib.contextmanager
    def _worded(self) -> Iterator[None]:
        errors = self._errors
        try:
            yield
        except errors.AuthError as error:
            cause = f"wrong password for the user {self._user!r}" if self._password else "the server wants a password"
            raise GraphreelError(f"{self.name}: authentication failed: {cause}; set NEO4J_PASSWORD") from error
        except errors.ConfigurationError as error:
            raise InputError(f"{self.name}: {_first_line(error)}") from error
        except (errors.ServiceUnavailable, errors.SessionExpired, errors.ConnectionAcquisitionTimeoutError) as error:
            advice = "is Neo4j running there?" + " For a single server, try bolt://." * self.name.startswith("neo4j")
            raise GraphreelError(f"{self.name}: cannot reach the server ({_first_line(error)}); {advice}") from error
        except (errors.Neo4jError, errors.DriverError, self._neo4j._exceptions.BoltError, OSError) as error:
            raise GraphreelError(f"{self.name}: {_first_line(error)}") from error


def _is_shutdown(error: Exception) -> bool:
    """A server that stops ends its transactions with these, and the driver does not call them transient."""
    return (getattr(error, "code", None) or "").endswith((".Terminated", ".LockClientStopped", "DatabaseUnavailable"))


def _first_line(error: BaseException) -> str:
    cause: BaseException | None = error
    while cause is not None:
        if isinstance(cause, OSError) and cause.strerror:
            return cause.strerror
        cause = cause.__cause__
    text = getattr(error, "message", None) if getattr(error, "code", None) else None
    return (str(text or error).strip() or type(error).__name__).splitlines()[0].rstrip(":")
