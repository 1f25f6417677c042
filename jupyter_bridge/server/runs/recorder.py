"""Matches kernel messages to the runs that hosts report."""

import asyncio
import contextlib
import re
import time
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from jupyter_core.utils import ensure_async

from .. import limits, protocol, storage
from ..errors import BridgeError
from ..kernels.gateway import GatewayListener
from ..kernels.listener import OUTPUTS, Listener, Message
from ..kernels.local import LocalListener
from ..kernels.sessions import are_local, process_of
from ..tasks import first, log, spawn, until_tick
from .progress import Progress, output_event
from .run import Run
from .store import Runs


class Cancelled:
    """Cancelled requests that a kernel has yet to reach. Nothing can take one out of its queue.

    Each has a file named by its id, for which a guarded kernel looks before it runs a cell.
    """

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # For each request, its kernel and whether that will skip it.
        self._requests: dict[str, tuple[str, bool]] = {}

    def get(self, request: str) -> tuple[str, bool] | None:
        return self._requests.get(request)

    def add(self, requests: Iterable[str], kernel: str, guarded: bool) -> bool:
        """Returns whether the kernel will skip them all."""
        for request in requests:
            guarded = guarded and self._mark(request)
            self._requests[request] = kernel, guarded
        return guarded

    def remove(self, request: str) -> None:
        if self._requests.pop(request, ("", False))[1]:
            storage.remove(self.folder / request)

    def remove_all(self, kernel: str) -> None:
        for request, (other, _) in list(self._requests.items()):
            if other == kernel:
                self.remove(request)

    def _mark(self, request: str) -> bool:
        with contextlib.suppress(OSError):
            if re.fullmatch(r"[\w-]+", request):
                storage.append(self.folder / request, b"")
                return True
        return False


class Unreported:
    """Recent messages whose request no host has reported yet. The oldest give way."""

    def __init__(self) -> None:
        self._messages: deque[tuple[float, Message]] = deque()
        self._size = 0

    def add(self, message: Message) -> None:
        self._messages.append((time.monotonic(), message))
        self._size += message.size
        self.expire()

    def expire(self) -> None:
        oldest = time.monotonic() - limits.UNREPORTED_AGE
        while self._messages and (
            self._size > limits.UNREPORTED_BYTES or self._messages[0][0] < oldest
        ):
            self._size -= self._messages.popleft()[1].size

    def take(self, requests: set[str]) -> list[Message]:
        taken = [message for _, message in self._messages if message.request in requests]
        if taken:
            self._messages = deque(e for e in self._messages if e[1].request not in requests)
            self._size -= sum(message.size for message in taken)
        return taken


class Recorder:
    def __init__(
        self,
        kernels: Any,
        runs: Runs,
        cancelled: Cancelled,
        in_use: Callable[[str], bool],
        renewed: Callable[[str], None],
    ) -> None:
        """A kernel is listened to while it is `in_use` or has runs pending.

        `renewed` is called when a kernel's process has ended.
        """
        self._renewed = renewed
        self._closed = False
        self._kernels = kernels
        self._runs = runs
        self._in_use = in_use
        self._listeners: dict[str, Listener[Any]] = {}
        # By kernel, oldest first.
        self._pending: dict[str, list[Progress]] = {}
        # By message id: a run and a position in its cells.
        self._requests: dict[str, tuple[Progress, int]] = {}
        self._settled: dict[str, tuple[str, int]] = {}
        self._unreported = Unreported()
        self._cancelled = cancelled

    async def listen(self, kernel: str) -> None:
        """Return once nothing that the kernel publishes can be missed."""
        listener = self._listener(kernel)
        if listener is None:
            raise BridgeError("no_kernel", "The server has no such kernel.", "Start a new one.")
        await listener.subscribed()

    async def confirm(self, kernel: str) -> None:
        """Like `listen`, for a kernel that may have been replaced since it was named."""
        if listener := self._listener(kernel):
            await listener.subscribed()

    def situation(self, kernel: str | None) -> tuple[str | None, str | None]:
        """The kernel's process and, if a new run would have to wait, the folder for cancels."""
        waits = are_local(self._kernels) and kernel in self._pending
        folder = str(self._cancelled.folder) if waits else None
        return process_of(self._kernels, kernel), folder

    async def cancel(self, run: Run) -> None:
        """An interrupt hits whatever runs, so for a run that waits it has to wait too."""
        kernel = run.model["kernel"]
        pending = self._pending.get(kernel, [])
        progress = next((each for each in pending if each.run is run), None)
        if progress is None:
            return
        if run.model["status"] == "running":
            await self._interrupt(kernel)
        elif self._cancelled.add(_requests_of(run), kernel, progress.guarded):
            progress.end()

    def queued(self, report: protocol.QueuedParams, host: str) -> None:
        if self._runs.get(report["run"]) is not None:
            return
        kernel = report["kernel"]
        listener = self._listener(kernel)
        if listener is not None:
            # A restart that came before this run must not be taken for its end.
            listener.check()
            listener.needed.fire()
        run = self._runs.create(report, process_of(self._kernels, kernel))
        run.host = host
        progress = Progress(run, self._ended, self._backlog_at)
        progress.guarded = report.get("guarded", False)
        self._pending.setdefault(kernel, []).append(progress)
        requests = _requests_of(run)
        self._requests.update((request, (progress, i)) for request, i in requests.items())
        for message in self._unreported.take(set(requests)):
            self.hear(message)
        progress.end_if_done()
        if listener is None:
            progress.end(kernel_dead=True)

    def hear(self, message: Message) -> None:
        if message.type == "execute_input" and (found := self._cancelled.get(message.request)):
            spawn(self._interrupt_cancelled(message.request, *found))
        elif message.content.get("execution_state") == "idle":
            self._cancelled.remove(message.request)
        if message.request in self._requests:
            progress, position = self._requests[message.request]
            progress.hear(position, message)
        elif message.request not in self._settled:
            self._unreported.add(message)
        elif message.type in OUTPUTS:
            run_id, position = self._settled[message.request]
            if run := self._runs.get(run_id):
                self._runs.pass_on(run, output_event(position, message))

    def close(self) -> None:
        self._closed = True
        for listener in list(self._listeners.values()):
            self._drop(listener)

    def _listener(self, kernel: str) -> Listener[Any] | None:
        listener = self._listeners.get(kernel)
        if listener is not None and listener.gone:
            self._drop(listener)
        if kernel not in self._listeners and kernel in self._kernels:
            kind = LocalListener if are_local(self._kernels) else GatewayListener
            listener = kind(self._kernels, kernel, self.hear, lambda: self._died(kernel))
            self._listeners[kernel] = listener
            spawn(self._supervise(listener))
        return self._listeners.get(kernel)

    def _drop(self, listener: Listener[Any]) -> None:
        del self._listeners[listener.id]
        listener.close()
        self._died(listener.id)

    def _died(self, kernel: str) -> None:
        for progress in list(self._pending.get(kernel, ())):
            progress.end(kernel_dead=True)
        self._cancelled.remove_all(kernel)
        self._renewed(kernel)

    async def _interrupt(self, kernel: str) -> None:
        if kernel in self._kernels:
            await ensure_async(self._kernels.interrupt_kernel(kernel))

    async def _interrupt_cancelled(self, request: str, kernel: str, skipped: bool) -> None:
        # Even a guarded kernel may have begun the cell just before it was cancelled.
        await asyncio.sleep(limits.IDLE_GRACE if skipped else 0)
        if self._cancelled.get(request):
            await self._interrupt(kernel)

    async def _throw_away(self, kernel: str) -> None:
        if kernel in self._kernels:
            await ensure_async(self._kernels.shutdown_kernel(kernel))

    def _ended(self, progress: Progress) -> None:
        run = progress.run
        kernel = run.model["kernel"]
        # From here, so that it goes even if the host that started it has gone.
        if run.model.get("fresh") and not self._closed:
            spawn(self._throw_away(kernel))
        self._pending[kernel].remove(progress)
        if not self._pending[kernel]:
            del self._pending[kernel]
        for request, position in _requests_of(run).items():
            self._requests.pop(request, None)
            self._settled[request] = run.id, position
        for request in list(self._settled)[: -limits.SETTLED_REQUESTS]:
            del self._settled[request]
        # Not at once, so that the end of the run reaches its feeds first.
        asyncio.get_running_loop().call_later(0.1, self._runs.prune)

    def _backlog_at(self, progress: Progress) -> float:
        pending = self._pending[progress.run.model["kernel"]]
        earlier = pending[: pending.index(progress)]
        return max((each.heard_at for each in earlier), default=float("-inf"))

    async def _supervise(self, listener: Listener[Any]) -> None:
        wanted_at = time.monotonic()
        while True:
            if listener.id not in self._pending:
                await first(listener.needed.next(), timeout=until_tick(limits.KERNEL_REST))
            if listener.id in self._pending:
                await asyncio.sleep(limits.KERNEL_POLL)
            if self._listeners.get(listener.id) is not listener:
                return
            self._unreported.expire()
            now = time.monotonic()
            if listener.id in self._pending or self._in_use(listener.id):
                wanted_at = now
            # Linger, for a host that reconnects and then reports what it has sent meanwhile.
            if listener.gone or now - wanted_at > limits.UNREPORTED_AGE:
                self._drop(listener)
                return
            try:
                listener.check()
                await listener.tend(pending=listener.id in self._pending)
                self._end_lost_runs(listener)
            except Exception:
                log.warning("Could not check on kernel %s", listener.id, exc_info=True)

    def _end_lost_runs(self, listener: Listener[Any]) -> None:
        """A page can close after reporting requests that it never got to send."""
        for progress in list(self._pending.get(listener.id, ())):
            quiet = time.monotonic() - max(listener.heard_at, progress.began_at)
            if listener.idle and quiet > limits.LOST_REQUEST:
                progress.end()


def _requests_of(run: Run) -> dict[str, int]:
    return {cell["msg_id"]: i for i, cell in enumerate(run.model["cells"]) if cell["msg_id"]}
