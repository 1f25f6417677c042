"""Matches kernel messages to the runs that hosts report."""

import asyncio
import time
from collections.abc import Callable
from typing import Any

from jupyter_core.utils import ensure_async

from .. import limits, protocol
from ..errors import BridgeError
from ..kernels.gateway import GatewayListener
from ..kernels.listener import OUTPUTS, Listener, Message
from ..kernels.local import LocalListener
from ..kernels.sessions import are_local, process_of
from ..tasks import first, log, spawn, until_tick
from .cancelled import Cancelled
from .progress import Progress, output_event
from .run import Run
from .store import Runs
from .waiting import Unheard, Unreported


class Recorder:
    def __init__(
        self,
        kernels: Any,
        runs: Runs,
        cancelled: Cancelled,
        in_use: Callable[[str], bool],
        renewed: Callable[[str], None],
        prompted: Callable[[Run], None],
    ) -> None:
        """A gateway's kernel is listened to while it is `in_use` or has runs pending.

        `renewed` is called when a kernel's process has ended, and `prompted` when a run begins or
        ends waiting for input.
        """
        self._prompted = prompted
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
        # By kernel: what its threads printed with no run and no host, for its next run to print.
        self._unheard: dict[str, Unheard] = {}
        self._cancelled = cancelled
        # By kernel: its process, and what that has confirmed.
        self._guards: dict[str, tuple[str | None, protocol.Guard]] = {}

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

    @property
    def count(self) -> int:
        """How many runs have not ended."""
        return sum(map(len, self._pending.values()))

    def situation(self, kernel: str | None) -> tuple[str | None, str | None]:
        """The kernel's process and, if a new run would have to wait, the folder for cancels."""
        waits = are_local(self._kernels) and kernel in self._pending
        folder = str(self._cancelled.folder) if waits else None
        return process_of(self._kernels, kernel), folder

    def guard(self, kernel: str, found: protocol.Guard | None) -> protocol.GuardResult:
        process = process_of(self._kernels, kernel)
        if found is not None:
            self._guards[kernel] = process, found
        known, guard = self._guards.get(kernel, (None, None))
        if known != process:
            guard = None
            self._cancelled.prepare()
        return {"guard": guard, "cancelled": str(self._cancelled.folder)}

    def waiting(self, kernel: str | None) -> Run | None:
        """The run at whose prompt the kernel waits."""
        runs = (progress.run for progress in self._pending.get(kernel or "", ()))
        return next((run for run in runs if "input" in run.model), None)

    async def turn(self, request: str) -> bool:
        """Wait until all before a request have ended, and say whether it may be sent."""
        while request in self._requests:
            progress, position = self._requests[request]
            ahead = self._pending[progress.run.model["kernel"]][0]
            if progress.is_stopped(position):
                progress.abandon(position)
                break
            if ahead is progress and progress.has_reached(position):
                return True
            await first(ahead.run.changed.next(), timeout=limits.KERNEL_POLL)
        return False

    def halt(self, kernel: str) -> None:
        """No cell that has yet to start will. The running one may catch an interrupt."""
        for progress in self._pending.get(kernel, ()):
            self._halt(progress)

    async def cancel(self, run: Run) -> None:
        """An interrupt hits whatever runs, so for a run that waits it has to wait too."""
        kernel = run.model["kernel"]
        pending = self._pending.get(kernel, [])
        progress = next((each for each in pending if each.run is run), None)
        if progress is None:
            return
        is_skipped = self._halt(progress)
        if run.model["status"] == "running":
            await self._interrupt(kernel)
        elif is_skipped:
            progress.end()

    def answer(self, run: Run, value: str | None) -> bool:
        """Answer a prompt in place of a host that is gone. False if the kernel is out of reach."""
        listener, prompt = self._listeners.get(run.model["kernel"]), run.model["input"]
        if not isinstance(listener, LocalListener):
            return False
        # ipykernel raises `EOFError` for this character.
        listener.answer(prompt["id"], "\x04" if value is None else value)
        self.hear(Message(run.model["cells"][prompt["cell"]]["msg_id"] or "", "answered", {}, 0))
        return True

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
        progress = Progress(run, self._ended, self._backlog_at, self._prompted)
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
            if self._unheard and progress.is_shown:
                for each in self._unheard.pop(progress.run.model["kernel"], Unheard()).take():
                    progress.overhear(each)
        elif message.request not in self._settled:
            self._unreported.add(message)
        elif message.type in OUTPUTS:
            run_id, position = self._settled[message.request]
            if run := self._runs.get(run_id):
                self._runs.pass_on(run, output_event(position, message))
                kernel = run.model["kernel"]
                ahead = self._pending.get(kernel, [])[:1]
                is_heard = any(progress.overhear(message) for progress in ahead)
                if not (is_heard or self._in_use(kernel)):
                    self._unheard.setdefault(kernel, Unheard()).add(message)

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
        self._unheard.pop(listener.id, None)
        self._died(listener.id)

    def _halt(self, progress: Progress) -> bool:
        """Returns whether its cells that wait are sure to be skipped."""
        progress.halted = True
        model = progress.run.model
        waiting = [cell["msg_id"] or "" for cell in model["cells"] if cell["status"] == "queued"]
        return self._cancelled.add(waiting, model["kernel"], progress.guarded)

    def _died(self, kernel: str) -> None:
        manager = self._kernels.get_kernel(kernel) if kernel in self._kernels else None
        if not self._closed and not getattr(manager, "shutting_down", True):
            for progress in self._pending.get(kernel, [])[:1]:
                progress.presume_started()
        self.halt(kernel)
        for progress in list(self._pending.get(kernel, ())):
            progress.end(kernel_dead=True)
        self._cancelled.forget(kernel)
        self._guards.pop(kernel, None)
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
        # As ipykernel does, which aborts all that waits behind a cell that fails.
        if run.model["status"] == "error" and any(cell.get("key") for cell in run.model["cells"]):
            for behind in self._pending[kernel]:
                behind.is_behind_error = behind.began_at < progress.heard_at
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
            # A local kernel costs little to hear, and its threads may print at any time.
            is_local = isinstance(listener, LocalListener)
            if is_local or listener.id in self._pending or self._in_use(listener.id):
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
