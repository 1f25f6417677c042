"""All of a user's runs, recent and from earlier servers."""

import contextlib
import os
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from jupyter_core.paths import jupyter_runtime_dir
from jupyter_server.utils import check_pid

from .. import limits, protocol, storage
from ..tasks import Signal, log
from .log import Record
from .run import Run, now, parse_time


class Audience(Protocol):
    def run_added(self, run: Run) -> None: ...

    def late_output(self, run: Run, record: Record) -> None: ...


def _is_other_server(pid: int) -> bool:
    listed = Path(jupyter_runtime_dir(), f"jpserver-{pid}.json").exists()
    return pid != os.getpid() and listed and bool(check_pid(pid))


def _age(run: Run) -> float:
    return time.time() - parse_time(run.model["ended"] or run.model["created"]).timestamp()


class Runs:
    def __init__(
        self, folder: Path, tell: Callable[[str, protocol.NotebookEvent], None] = lambda *_: None
    ) -> None:
        """`tell` passes a `NotebookEvent` to the clients that listen to a path."""
        self._tell = tell
        self._created = ""
        self.audience: set[Audience] = set()
        self.added = Signal()
        self._folder = folder
        # Oldest first.
        self._runs: dict[str, Run] = {}
        self._last_id = 0

    def load(self) -> None:
        """Read what earlier servers recorded. This blocks, and comes before any other use."""
        found = []
        for folder in self._folder.glob("*"):
            try:
                found += self._load(folder)
            except (OSError, ValueError, TypeError, LookupError):
                log.warning("Ignoring the damaged record of a run in %s", folder)
        for run in sorted(found, key=lambda run: run.first_id):
            self._runs[run.id] = run
            if not run.ended:
                run.end(kernel_dead=True)
        self.prune()

    def _load(self, folder: Path) -> list[Run]:
        saved = storage.read(folder / "run.json")
        if saved is None:
            # It may be a newer version's, so it is left until it would have expired anyway.
            with contextlib.suppress(OSError):
                if time.time() - folder.stat().st_mtime > limits.RUN_AGE:
                    shutil.rmtree(folder)
            return []
        run = Run.load(saved, folder, self._next_id)
        if not run.ended and _is_other_server(saved["pid"]):
            return []
        self._last_id = max(self._last_id, run.end_id or run.recover())
        return [run]

    def _next_id(self) -> int:
        self._last_id += 1
        return self._last_id

    def get(self, run_id: str) -> Run | None:
        return self._runs.get(run_id)

    def of(self, path: str) -> list[Run]:
        return [run for run in self._runs.values() if run.path == path]

    def create(self, report: protocol.QueuedParams, process: str | None = None) -> Run:
        # Hosts and readers put runs in order by this time, so no two may share one.
        self._created = now(after=self._created)
        folder = self._folder / storage.digest(report["run"])
        run = Run.create(report, process, self._created, folder, self._next_id)
        run.tell = lambda event: self._tell(run.path, event)
        run.announce()
        self._runs[run.id] = run
        for member in self.audience:
            member.run_added(run)
        self.added.fire()
        return run

    def pass_on(self, run: Run, event: protocol.MessageRunEvent) -> None:
        """Hand following hosts an event that came after the end of its run."""
        if self.audience:
            record = Record.of(self._next_id(), event)
            for member in self.audience:
                member.late_output(run, record)

    def mark_stored(self, runs: list[Run]) -> None:
        for run in runs:
            if not run.stored and run.id in self._runs:
                run.stored = True
                run.save()
                run.changed.fire()

    def move(self, path: str, to: str) -> None:
        for run in self.of(path):
            run.model["path"] = to
            run.save()

    def prune(self) -> None:
        """Delete finished runs that are too old or too many, those in an output file first."""
        finished = [run for run in self._runs.values() if run.ended]
        finished.sort(key=lambda run: (run.stored, -(run.end_id or 0)))
        disk = memory = 0
        for count, run in enumerate(finished, 1):
            disk += run.model_size + run.events.size
            memory += run.model_size + run.events.in_memory
            if (
                count > limits.RUNS
                or disk > limits.RUNS_DISK_BYTES
                or memory > limits.RUNS_MEMORY_BYTES
                or _age(run) > limits.RUN_AGE
            ):
                del self._runs[run.id]
                run.events.delete()
