"""Everything that belongs to one user."""

import asyncio
import contextlib
import os
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import jupyter_server
from jupyter_core.paths import jupyter_data_dir

import jupyter_bridge

from . import limits, protocol, storage
from .delta import Bodies
from .files.contents import Files, is_ipynb
from .files.tree import Tree
from .files.used import UsedFiles
from .files.watcher import Watcher
from .hosts.claims import Claims
from .hosts.host import Host, by_preference
from .kernels.interpreters import Interpreters
from .kernels.sessions import Sessions
from .notebooks.conflicts import ConflictStore
from .notebooks.notebook import Notebook
from .notebooks.outputs import Outputs
from .protocol import HostMethods
from .results.setting import stores_outputs
from .results.store import Results
from .runs.cancelled import Cancelled
from .runs.feed import RunFeed
from .runs.recorder import Recorder
from .runs.run import Run
from .runs.store import Runs
from .tasks import Signal, first
from .wire import fields_of


class Workspace:
    def __init__(self, server: Any, user: str, watcher: Watcher, outputs: Outputs) -> None:
        root, data = os.path.realpath(server.root_dir), Path(jupyter_data_dir(), "jupyter-bridge")
        folder = data / storage.digest(root) / storage.digest(user)
        self._server = server
        self.files = Files(server.contents_manager)
        self.outputs = outputs
        self.sessions = Sessions(server.session_manager, server.kernel_manager)
        self.interpreters = Interpreters(server, user, self.files, self.sessions)
        self.conflicts = ConflictStore(folder / "kept")
        self.runs = Runs(folder / "runs", self._tell)
        # Not by root, as a script keeps its history whichever server it is opened through.
        archives = data / "results" / storage.digest(user)
        self.results = Results(archives, root, self.files, outputs, self.runs, self._warn)
        self.recorder = Recorder(
            server.kernel_manager,
            self.runs,
            Cancelled(folder / "cancelled"),
            self._uses_kernel,
            self._renewed,
            self.prompted,
        )
        self.claims = Claims()
        self.bodies = Bodies()
        self.tree = Tree(self.files, data / "set-aside" / storage.digest(user))
        self.hosts: dict[str, Host] = {}
        #: By path, the least recently used first.
        self.notebooks: dict[str, Notebook] = {}
        self.feeds: dict[tuple[Host, Notebook], RunFeed] = {}
        self.used: dict[tuple[Host, Notebook], UsedFiles] = {}
        self._watcher = watcher
        self._joined = Signal()
        self._tab_left_at = float("-inf")

    @contextlib.contextmanager
    def notebook(self, path: str) -> Iterator[Notebook]:
        """The notebook at a checked path, which is not forgotten while the block runs."""
        notebook = self.notebooks.pop(path, None)
        notebook = notebook or Notebook(path, self.files, self._watcher, self.conflicts)
        self.notebooks[path] = notebook
        notebook.pins += 1
        try:
            yield notebook
        finally:
            notebook.pins -= 1
            self._forget_idle()

    def join(self, host: Host) -> None:
        old = self.hosts.get(host.id)
        if old is not None:
            host.focused_at = max(host.focused_at, old.focused_at)
            old.close("Another connection took this host's place.")
        self.hosts[host.id] = host
        self._joined.fire()

    def leave(self, host: Host) -> None:
        if self.hosts.get(host.id) is host:
            del self.hosts[host.id]
            if host.kind == "tab":
                self._tab_left_at = time.monotonic()
        for notebook in list(self.notebooks.values()):
            if host in notebook.hosts:
                self.detach(host, notebook)
        for key in [key for key in self.feeds if key[0] is host]:
            self.feeds.pop(key).stop()
        for key in [key for key in self.used if key[0] is host]:
            self.used.pop(key).stop()
        host.abandon_calls()

    def detach(self, host: Host, notebook: Notebook) -> None:
        if feed := self.feeds.pop((host, notebook), None):
            feed.stop()
        if used := self.used.pop((host, notebook), None):
            used.stop()
        notebook.detach(host)
        self._forget_idle()

    def review(self) -> None:
        for notebook in self.notebooks.values():
            notebook.review()

    async def await_reload(self) -> None:
        """If the last host was a tab that left just now, give it a moment to come back."""
        left = self._tab_left_at + limits.RELOAD - time.monotonic()
        if not self.hosts and left > 0:
            await first(self._joined.next(), timeout=left)

    async def stores_outputs(self) -> bool:
        return await asyncio.to_thread(stores_outputs, self._server)

    async def move(self, path: str, to: str, mover: Host | None = None) -> None:
        """Have everything follow a file that was renamed."""
        notebook = self.notebooks.get(path)
        try:
            if not is_ipynb(path) and not is_ipynb(to):
                await self.results.move(path, to)
        finally:
            # The script has its new name whether or not its outputs could follow.
            await self.conflicts.move(path, to)
            self.runs.move(path, to)
            if (old := self.files.on_disk(path)) and (new := self.files.on_disk(to)):
                self.interpreters.move(old, new)
            if notebook is not None and self.notebooks.get(path) is notebook:
                if replaced := self.notebooks.pop(to, None):
                    replaced.evict("Another notebook was moved to this one's path.")
                self.notebooks[to] = self.notebooks.pop(path)
                notebook.file.move(to)
                for host in notebook.hosts - {mover}:
                    host.notify(HostMethods.moved, protocol.MovedCall(path=path, to=to))

    async def renamed(self, path: str, to: str) -> None:
        """Jupyter has renamed a file. A tab that has it open says so itself, with `move`."""
        notebook = self.notebooks.get(path)
        if not (notebook and any(host.kind == "tab" for host in notebook.hosts)):
            await self.move(path, to)

    def prompted(self, run: Run) -> None:
        """Tell the tabs of a notebook at which prompt its run waits, if at any."""
        notebook, prompt = self.notebooks.get(run.path), run.model.get("input")
        hosts = notebook.hosts if notebook and run.belongs_in_model else ()
        waiting = None
        if prompt is not None:
            request = run.model["cells"][prompt["cell"]]["msg_id"]
            waiting = fields_of(protocol.Waiting, {**prompt, "msg_id": request})
        for host in [host for host in hosts if host.kind == "tab"]:
            host.notify(HostMethods.waiting, protocol.WaitingCall(path=run.path, prompt=waiting))

    async def status(self) -> protocol.Status:
        sessions = await self.sessions.by_path()

        def kernel_of(path: str) -> protocol.StatusNotebooksItemKernel | None:
            if (kernel := sessions.get(path, {}).get("kernel")) is None:
                return None
            state = kernel.get("execution_state") or "unknown"
            process = self.sessions.process_of(kernel["id"])
            return {"id": kernel["id"], "name": kernel["name"], "state": state, "process": process}

        status: protocol.Status = {
            "version": jupyter_bridge.__version__,
            "jupyter_server": jupyter_server.__version__,
            "features": ["projects", "travel", "desk"],
            "running": self.recorder.count,
            "hosts": [
                {"id": host.id, "kind": host.kind, "responsive": host.responsive}
                for host in by_preference(self.hosts.values())
            ],
            # A notebook whose hosts have left is still worth knowing of while its kernel lives.
            "notebooks": [
                {
                    "path": path,
                    "hosts": [h.id for h in by_preference(each.hosts)],
                    "kernel": kernel_of(path),
                }
                for path, each in sorted(self.notebooks.items())
                if each.hosts or path in sessions
            ],
        }
        if problems := self.results.problems():
            status["problems"] = problems
        return status

    async def close(self) -> None:
        self.recorder.close()
        # Streams of run events get to send the end.
        await asyncio.sleep(0)
        for host in list(self.hosts.values()):
            host.close("The server is stopping.")
            self.leave(host)
        await self.results.close()

    def _uses_kernel(self, kernel: str) -> bool:
        return any(each.hosts and each.kernel == kernel for each in self.notebooks.values())

    def _tell(self, path: str, event: protocol.NotebookEvent) -> None:
        if notebook := self.notebooks.get(path):
            notebook.subscribers.tell(event)

    def _warn(self, path: str, problem: protocol.ErrorInfo) -> None:
        for host in list(self.notebooks[path].hosts) if path in self.notebooks else ():
            host.notify(HostMethods.problem, protocol.ProblemCall(path=path, problem=problem))

    def _renewed(self, kernel: str) -> None:
        for notebook in self.notebooks.values():
            if notebook.kernel == kernel:
                process = self.sessions.process_of(kernel)
                for host in list(notebook.hosts):
                    host.notify(
                        HostMethods.process,
                        protocol.ProcessCall(path=notebook.path, process=process),
                    )

    def _forget_idle(self) -> None:
        count = size = 0
        for notebook in reversed(list(self.notebooks.values())):
            if not notebook.hosts and not notebook.pins:
                count += 1
                size += notebook.journal.size + len(notebook.journal.state or "")
                if count > limits.IDLE_JOURNALS or size > limits.IDLE_JOURNAL_BYTES:
                    del self.notebooks[notebook.path]
