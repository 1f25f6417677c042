"""A run: its model, and the record of its events."""

import os
from collections.abc import Callable, Iterator
from datetime import datetime, timedelta, timezone
from pathlib import Path

from . import limits, storage
from .runlog import LogReader, Record, RunLog, notice
from .tasks import Signal, log
from .wire import Json, loads, pick

PENDING = ("queued", "running")


def parse_time(text: str) -> datetime:
    return datetime.fromisoformat(text.replace("Z", "+00:00"))


def now(after: str = "") -> str:
    moment = datetime.now(timezone.utc)
    if after:
        moment = max(moment, parse_time(after) + timedelta(milliseconds=1))
    return _format(moment)


def _format(moment: datetime) -> str:
    utc = moment.astimezone(timezone.utc)
    return utc.isoformat(timespec="milliseconds").replace("+00:00", "Z")


def _kernel_time(date: object) -> str:
    try:
        return _format(parse_time(str(date)))
    except (ValueError, OverflowError):
        return now()


def _as_queued(cell: Json) -> Json:
    fresh = {key: value for key, value in cell.items() if key not in ("error", "started", "ended")}
    return {**fresh, "status": "queued" if cell["msg_id"] else "ok", "execution_count": None}


class Run:
    """The `queued` and `end` events are made from the model, and those between are in the log.

    `ids` numbers the events of all of a user's runs, which puts them in one order.
    """

    def __init__(self, model: Json, events: RunLog, first_id: int, ids: Callable[[], int]) -> None:
        #: The protocol's `Run`.
        self.model = model
        self.events = events
        self.first_id = self._added_id = first_id
        self.end_id: int | None = None
        #: Whether an output file holds the run's outputs.
        self.stored = False
        self.model_size = 0
        self.changed = Signal()
        #: The id of the host that sent the cells.
        self.host: str | None = None
        #: Takes the run's `NotebookEvent`s.
        self.tell: Callable[[Json], None] = lambda _: None
        self._ids = ids

    @classmethod
    def create(cls, report: Json, folder: Path, ids: Callable[[], int]) -> "Run":
        model = {
            "id": report["run"],
            **pick(report, "path", "client", "kernel", "process", "lines", "created"),
            **{flag: True for flag in ("silent", "fresh") if report.get(flag)},
            "status": "queued",
            "ended": None,
            "cells": [_as_queued(cell) for cell in report["cells"]],
        }
        run = cls(model, RunLog(folder), ids(), ids)
        run.host = report.get("host")
        run.stored = not run.belongs_in_page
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
        return str(self.model["id"])

    @property
    def path(self) -> str:
        return str(self.model["path"])

    @property
    def ended(self) -> bool:
        return self.end_id is not None

    @property
    def last_id(self) -> int:
        """No event so far has a higher id."""
        return self.end_id or self._added_id

    @property
    def belongs_in_page(self) -> bool:
        return not (self.model.get("silent") or self.model.get("fresh"))

    def announce(self) -> None:
        if self.belongs_in_page:
            self.tell({"type": "run", "run": self.model})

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
                cell.update(status=event["status"], execution_count=event["execution_count"])
        return last

    def add(self, event: Json) -> None:
        for piece in _pieces(event):
            self._added_id = self._ids()
            self.events.append(self._added_id, piece)
        self.changed.fire()

    def set_status(
        self, position: int, status: str, count: int | None = None, date: object = None
    ) -> None:
        cell = self.model["cells"][position]
        count = cell["execution_count"] if count is None else count
        if (status, count) == (cell["status"], cell["execution_count"]):
            return
        cell.update(status=status, execution_count=count)
        cell.setdefault("started" if status == "running" else "ended", _kernel_time(date))
        # A prompt comes through the host, and can overtake the start of its own cell.
        if status != "running" and self.model.get("input", {}).get("cell") == position:
            del self.model["input"]
        if status == "ok":
            cell.pop("error", None)
        self.model["status"] = "running"
        event = {"type": "cell", "cell": position, "status": status, "execution_count": count}
        self.add({**event, **pick(cell, "started", "ended")})
        if self.belongs_in_page:
            self.tell({**event, "run": self.id})

    def end(self, kernel_dead: bool = False) -> None:
        cells = self.model["cells"]
        for position, cell in enumerate(cells):
            if cell["status"] in PENDING:
                self.set_status(position, "aborted")
        found = {cell["status"] for cell in cells}
        status = next((status for status in ("error", "aborted") if status in found), "ok")
        self.model.update(status="kernel_dead" if kernel_dead else status, ended=now())
        self.end_id = self._ids()
        self.save()
        self.announce()
        self.changed.fire()

    def opening(self) -> Record:
        cells = [_as_queued(cell) for cell in self.model["cells"]]
        model = {**self.model, "status": "queued", "ended": None, "cells": cells}
        model.pop("input", None)
        return Record.of(self.first_id, {"type": "queued", "run": model})


def _pieces(event: Json) -> Iterator[Json]:
    """Cut long stream output up, so that the record can keep its start and its end."""
    text = event["content"].get("text") if event.get("msg_type") == "stream" else None
    step = limits.RUN_BYTES // 256
    if not isinstance(text, str) or len(text) <= step:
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
