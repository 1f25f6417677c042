"""A run: its model, and the record of its events."""

import os
from collections.abc import Callable, Iterator, Mapping
from datetime import datetime, timedelta, timezone
from pathlib import Path

from .. import limits, protocol, storage
from ..tasks import Signal, log
from ..wire import Json, fields_of, loads
from .log import CellEvent, LogReader, Record, RunLog, notice

PENDING = ("queued", "running")
#: By nbclient's name for it.
_DEATH = {"ename": "DeadKernelError", "evalue": "The kernel died or was stopped during this cell."}


def parse_time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def now(after: str = "") -> str:
    moment = datetime.now(timezone.utc)
    if after:
        moment = max(moment, parse_time(after) + timedelta(milliseconds=1))
    return format_time(moment)


def format_time(moment: datetime) -> str:
    utc = moment.astimezone(timezone.utc)
    return utc.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _kernel_time(date: object) -> str:
    try:
        return format_time(parse_time(str(date)))
    except (ValueError, OverflowError):
        return now()


def brief(error: Mapping[str, object]) -> protocol.RunCellError:
    return {"ename": str(error.get("ename"))[:10_000], "evalue": str(error.get("evalue"))[:10_000]}


def _as_queued(cell: protocol.QueuedCell) -> protocol.RunCell:
    status = "queued" if cell["msg_id"] else "ok"
    queued = {**fields_of(protocol.QueuedCell, cell), "status": status, "execution_count": None}
    return fields_of(protocol.RunCell, queued)


class Run:
    """The `queued` and `end` events are made from the model, and those between are in the log.

    `ids` numbers the events of all of a user's runs, which puts them in one order.
    """

    def __init__(
        self, model: protocol.Run, events: RunLog, first_id: int, ids: Callable[[], int]
    ) -> None:
        self.model = model
        self.events = events
        self.first_id = self._added_id = first_id
        self.end_id: int | None = None
        #: Whether an output file holds the run's outputs.
        self.stored = False
        #: Whether the notebook's archive has them, which comes first.
        self.archived = False
        #: Set once a host has tried to store them: what went wrong, which may be nothing.
        self.problems: list[protocol.ErrorInfo] | None = None
        self.model_size = 0
        self.changed = Signal()
        #: The id of the host that sent the cells.
        self.host: str | None = None
        #: Takes the run's `NotebookEvent`s.
        self.tell: Callable[[protocol.NotebookEvent], None] = lambda _: None
        self._ids = ids

    @classmethod
    def create(
        cls,
        report: protocol.QueuedParams,
        process: str | None,
        created: str,
        folder: Path,
        ids: Callable[[], int],
    ) -> "Run":
        cells = [_as_queued(cell) for cell in report["cells"]]
        facts = {"id": report["run"], "process": process, "created": created, "ended": None}
        given = {key: value for key, value in report.items() if value is not False}
        model = fields_of(protocol.Run, {**given, **facts, "status": "queued", "cells": cells})
        run = cls(model, RunLog(folder), ids(), ids)
        run.stored = not run.belongs_in_model
        run.save()
        return run

    @classmethod
    def load(cls, saved: Json, folder: Path, ids: Callable[[], int]) -> "Run":
        run = cls(saved["run"], RunLog.load(folder), int(saved["first_id"]), ids)
        run.end_id = saved["end_id"]
        run.stored = saved["stored"]
        run.model_size = (folder / "run.json").stat().st_size
        return run

    @property
    def id(self) -> str:
        return self.model["id"]

    @property
    def path(self) -> str:
        return self.model["path"]

    @property
    def ended(self) -> bool:
        return self.end_id is not None

    @property
    def last_id(self) -> int:
        """No event so far has a higher id."""
        return self.end_id or self._added_id

    @property
    def belongs_in_model(self) -> bool:
        return not (self.model.get("silent") or self.model.get("fresh"))

    def announce(self) -> None:
        if self.belongs_in_model:
            self.tell({"type": "run", "run": self.model})

    def report(self, problems: list[protocol.ErrorInfo]) -> None:
        self.problems = [*(self.problems or ()), *problems]
        self.changed.fire()

    def save(self) -> None:
        content = storage.encode(
            {
                "run": self.model,
                "first_id": self.first_id,
                "end_id": self.end_id,
                "stored": self.stored,
                "pid": os.getpid(),
            }
        )
        self.model_size = len(content)
        try:
            storage.replace(self.events.folder / "run.json", content)
        except OSError as error:
            log.warning("A run of %s will not survive a restart: %s", self.path, error)

    def recover(self) -> int:
        """Catch up with the log of an unfinished run, and give the last id in it."""
        last = self.first_id
        for record in LogReader(self.events, 0):
            last = record.id
            if record.type == "cell":
                event = loads(record.json)
                cell = self.model["cells"][event["cell"]]
                cell["status"], cell["execution_count"] = event["status"], event["execution_count"]
                if "files" in event:
                    cell["files"] = event["files"]
        return last

    def add(self, event: CellEvent) -> None:
        for piece in _pieces(event):
            self._added_id = self._ids()
            self.events.append(self._added_id, piece)
        self.changed.fire()

    def add_error(self, position: int, error: Mapping[str, object]) -> None:
        """Give a cell that failed without an error among its outputs this one."""
        known = self.model["cells"][position]["error"] = brief(error)
        traceback = error.get("traceback") or [f"{known['ename']}: {known['evalue']}"]
        content = {**known, "traceback": traceback}
        self.add(
            {
                "type": "message",
                "cell": position,
                "msg_type": "error",
                "content": content,
                "added": True,
            }
        )

    def set_status(
        self,
        position: int,
        status: protocol.CellStatus,
        count: int | None = None,
        date: object = None,
    ) -> None:
        cell = self.model["cells"][position]
        count = cell["execution_count"] if count is None else count
        if (status, count) == (cell["status"], cell["execution_count"]):
            return
        cell["status"], cell["execution_count"] = status, count
        if status == "running":
            cell.setdefault("started", _kernel_time(date))
        else:
            cell.setdefault("ended", _kernel_time(date))
        self.model["status"] = "running"
        event = {**cell, "type": "cell", "cell": position, "run": self.id}
        self.add(fields_of(protocol.CellRunEvent, event))
        if self.belongs_in_model:
            self.tell(fields_of(protocol.CellNotebookEvent, event))

    def end(self, kernel_dead: bool = False, exited: bool = False) -> None:
        """If it `exited`, the script itself chose not to run its remaining cells."""
        cells = self.model["cells"]
        self.model.pop("input", None)
        for position, cell in enumerate(cells):
            if kernel_dead and cell["status"] == "running":
                self.add_error(position, _DEATH)
                self.set_status(position, "error")
            elif cell["status"] in PENDING:
                self.set_status(position, "aborted")
        found = {cell["status"] for cell in cells} - ({"aborted"} if exited else set())
        status: protocol.RunStatus = (
            "error" if "error" in found else "aborted" if "aborted" in found else "ok"
        )
        self.model.update({"status": "kernel_dead" if kernel_dead else status, "ended": now()})
        self.end_id = self._ids()
        self.save()
        self.announce()
        self.changed.fire()

    def opening(self) -> Record:
        cells = [_as_queued(cell) for cell in self.model["cells"]]
        model: protocol.Run = {**self.model, "status": "queued", "ended": None, "cells": cells}
        model.pop("input", None)
        return Record.of(self.first_id, {"type": "queued", "run": model})


def _pieces(event: CellEvent) -> Iterator[CellEvent]:
    """Cut long stream output up, so that the record can keep its start and its end."""
    step = limits.RUN_BYTES // 256
    if (
        event["type"] != "message"
        or event["msg_type"] != "stream"
        or not isinstance(text := event["content"].get("text"), str)
        or len(text) <= step
    ):
        yield event
        return
    half = limits.RUN_BYTES // 2
    parts = [text] if len(text) <= 2 * half else [text[:half], text[-half:]]
    for number, part in enumerate(parts):
        if number:
            yield notice(event["cell"], "output left out here, as it was too long to record")
        for start in range(0, len(part), step):
            yield {**event, "content": {**event["content"], "text": part[start : start + step]}}


class Cursor:
    """Reads the events of a run that come after a given id, each once and in order."""

    def __init__(self, run: Run, after: int = 0) -> None:
        self.run = run
        #: Whether the `end` has been read.
        self.finished = run.end_id is not None and after >= run.end_id
        self._opened = after >= run.first_id
        self._reader = LogReader(run.events, after)

    def read(self) -> list[Record] | None:
        """A bounded batch, which may be empty; None if there is no more for now."""
        if not self._opened:
            self._opened = True
            return [self.run.opening()]
        records = self._reader.read()
        if records is None and self.run.end_id is not None and not self.finished:
            self.finished = True
            return [Record.of(self.run.end_id, {"type": "end", "run": self.run.model})]
        return records
