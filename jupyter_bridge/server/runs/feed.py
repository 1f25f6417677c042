"""Feeds one host the runs of one notebook, no faster than the host takes them."""

import asyncio
from collections import deque

from .. import limits
from ..hosts.host import Host
from ..notebooks.notebook import Notebook
from ..tasks import Signal, first, spawn
from ..wire import dumps
from .log import Record
from .run import Cursor, Run
from .store import Runs

#: How much is sent before waiting for it to leave.
_WINDOW = 256 << 10


class RunFeed:
    """It notes runs from its creation on, and sends nothing until `start`."""

    def __init__(self, host: Host, notebook: Notebook, runs: Runs) -> None:
        #: The runs that the host started, whose messages it hears from the kernel itself.
        self.own: set[str] = set()
        self._host = host
        self._notebook = notebook
        self._runs = runs
        # For each run with events still to send, those that have been read ahead.
        self._ahead: dict[Cursor, deque[Record]] = {}
        # Output after the end of its run is in no record, so a slow host loses the oldest.
        self._late: deque[tuple[Run, Record]] = deque()
        self._late_size = 0
        self._changed = Signal()
        self._task: asyncio.Task[None] | None = None
        for run in runs.of(notebook.path):
            self.run_added(run)
        runs.audience.add(self)

    def start(self, has_archive: bool) -> None:
        """Begin with the runs that the host's archive, or output file, lacks at this moment."""
        self._ahead = {
            cursor: deque()
            for cursor in self._ahead
            if not (cursor.run.stored or (has_archive and cursor.run.archived))
        }
        if self in self._runs.audience:
            self._task = spawn(self._feed())

    def stop(self) -> None:
        self._runs.audience.discard(self)
        if self._task is not None:
            self._task.cancel()

    def run_added(self, run: Run) -> None:
        if run.path == self._notebook.path and run.belongs_in_model:
            self._ahead[Cursor(run)] = deque()
            self._changed.fire()

    def late_output(self, run: Run, record: Record) -> None:
        if run.path == self._notebook.path and run.belongs_in_model and run.id not in self.own:
            while self._late and self._late_size > limits.LATE_BYTES:
                self._take_late()
            self._late.append((run, record))
            self._late_size += len(record.json)
            self._changed.fire()

    def _take_late(self) -> tuple[Run, Record]:
        run, record = self._late.popleft()
        self._late_size -= len(record.json)
        return run, record

    def _take(self) -> tuple[Run, Record] | None:
        """The earliest event not yet sent, across all runs."""
        best: Cursor | None = None
        best_id = self._late[0][1].id if self._late else float("inf")
        for cursor, ahead in self._ahead.items():
            # Runs are in the order they began, so no later one has anything earlier.
            if cursor.run.first_id > best_id:
                break
            while not ahead and (records := cursor.read()) is not None:
                ahead.extend(records)
            if ahead and ahead[0].id < best_id:
                best, best_id = cursor, ahead[0].id
        if best is None:
            return self._take_late() if self._late else None
        record = self._ahead[best].popleft()
        if record.type == "end":
            del self._ahead[best]
        return best.run, record

    async def _feed(self) -> None:
        unconfirmed = 0
        while not self._host.closed:
            taken = self._take()
            if taken is None:
                runs = (cursor.run.changed.next() for cursor in self._ahead)
                await first(self._changed.next(), *runs)
                continue
            run, record = taken
            sent = None
            # A late output reaches a host as one of its own run.
            is_heard = run.id in self.own and not record.json.endswith('"added":true}')
            if record.type != "late" and not (record.type == "message" and is_heard):
                # The event is spliced in as it was recorded, to save parsing it.
                names = dumps({"path": self._notebook.path, "run": run.id})[:-1]
                sent = self._host.send(
                    f'{{"method":"run","params":{names},"event":{record.json}}}}}',
                    f"run {self._notebook.path}" if record.type in ("queued", "end") else None,
                )
            unconfirmed += len(record.json) + 512
            if unconfirmed > _WINDOW:
                unconfirmed = 0
                await (asyncio.sleep(0) if sent is None else first(sent))
