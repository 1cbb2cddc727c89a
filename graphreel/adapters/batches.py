"""From a stream to batches: windows of events, their net changes, and slices of those."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

from graphreel.adapters.position import Mark, Position
from graphreel.adapters.storage import Change, Storage
from graphreel.errors import InputError
from graphreel.events import FRAME_BYTES, FRAME_EVENTS, Cursor, Frame, up_to
from graphreel.stream import Stream, Tally, tick_or_last

WINDOW_EVENTS, WINDOW_BYTES = 1 << 20, 1 << 28


@dataclass(frozen=True)
class Batch:
    """The rows from `start` to `stop` of the changes that lead from `done` to `heading`."""

    done: Mark
    heading: Mark
    window: list[Change]
    start: int
    stop: int

    @property
    def rows(self) -> int:
        return self.stop - self.start

    @property
    def window_rows(self) -> int:
        return sum(len(change.rows) for change in self.window)

    @property
    def events_reached(self) -> int:
        """An estimate within a window, where rows are not events."""
        share = self.stop / self.window_rows if self.window else 1
        return self.done.events + int((self.heading.events - self.done.events) * share)

    def changes(self) -> list[Change]:
        slices, offset = [], 0
        for change in self.window:
            start, stop = max(self.start - offset, 0), min(self.stop - offset, len(change.rows))
            if start < stop:
                slices.append(replace(change, rows=change.rows.slice(start, stop - start)))
            offset += len(change.rows)
        return slices

    def position(self, writer: str) -> Position:
        """Where the load is once this batch is committed."""
        if self.stop == self.window_rows:
            return Position(writer, self.heading)
        return Position(writer, self.done, self.heading, self.stop)


class Batcher:
    """Makes the batches that follow `position`. `max_rows` may be lowered while it runs.

    Where batches are not `atomic`, each window starts with an empty one. That records where the load
    is heading before any row is stored, so that a resumed load goes to the same place.
    """

    def __init__(
        self,
        stream: Stream,
        storage: Storage,
        position: Position,
        until: int | None,
        *,
        max_rows: int,
        max_bytes: int,
        arrange: Callable[[Change], Change],
        atomic: bool = True,
        place: str = "",
    ) -> None:
        self.max_rows = max_rows
        self.tally = Tally()
        self._storage, self._position = storage, position
        self._max_bytes, self._arrange, self._atomic, self._place = max_bytes, arrange, atomic, place
        self._cursor = Cursor(up_to(stream, until))
        self._fold = storage.fold()
        self._last_tick = tick_or_last(stream, until)

    def __iter__(self) -> Iterator[Batch]:
        done, heading = self._catch_up(), self._position.heading
        if heading is not None:
            frame = self._cursor.take(heading.events - done.events)
            if heading.tick is None or done.after(frame, heading.tick) != heading:
                raise self._another_stream()
            yield from self._window(frame, done, heading, self._position.rows)
            done = heading
        frame = self._cursor.take(WINDOW_EVENTS, WINDOW_BYTES)
        while len(frame) or done.tick != self._last_tick:
            heading = done.after(frame, frame.last_tick if len(frame) else self._last_tick)
            yield from self._window(frame, done, heading, 0)
            done, frame = heading, self._cursor.take(WINDOW_EVENTS, WINDOW_BYTES)

    def _catch_up(self) -> Mark:
        """Fold the events that the target holds already, and make sure that they are the same."""
        mark, goal = Mark(), self._position.done
        while len(frame := self._cursor.take(min(goal.events - mark.events, FRAME_EVENTS), FRAME_BYTES)):
            self._fold.apply(frame, frame.last_tick)
            mark = mark.after(frame, frame.last_tick)
        if (mark.events, mark.checksum) != (goal.events, goal.checksum):
            raise self._another_stream()
        if goal.tick is not None:
            self._fold.apply(Frame({}), goal.tick)
        return goal

    def _another_stream(self) -> InputError:
        advice = "resume with the same source, seed and options, or start again with --replace"
        return InputError(f"{self._place}: its load came from another stream; {advice}")

    def _window(self, frame: Frame, done: Mark, heading: Mark, start: int) -> Iterator[Batch]:
        assert heading.tick is not None
        if len(frame) and done.tick is not None and frame.first_tick < done.tick:
            raise self._another_stream()
        self.tally.add(frame)
        window = list(map(self._arrange, self._storage.changes(self._fold.apply(frame, heading.tick), self._fold)))
        if window and not self._atomic and not start:
            yield Batch(done, heading, window, 0, 0)
        stop, end = start, 0
        for change in window:
            rows, end = len(change.rows), end + len(change.rows)
            fitting = max(1, self._max_bytes * rows // max(change.rows.nbytes, 1))
            # Small changes share a batch; a large one starts its own, so that its tiles stay whole.
            if start < stop < end and end - start > min(self.max_rows, fitting):
                yield Batch(done, heading, window, start, stop)
                start = stop
            while end - start > (size := min(self.max_rows, fitting)):
                yield Batch(done, heading, window, start, start + size)
                start += size
            stop = max(stop, end)
        yield Batch(done, heading, window, start, stop)
