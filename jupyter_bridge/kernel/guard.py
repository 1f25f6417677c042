"""Decides how a cell ended, and runs no cell after one that failed or was cancelled.

`stop_on_error` aborts only what has reached the kernel, so a cell that fails at once is overtaken.
Here each request names the one before it, and runs only if that one passed.
"""

from __future__ import annotations

import contextlib
import inspect
import os
import signal
import socket
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .script import Json, Request, Script

#: How many passed requests are remembered. Runs of several hosts may reach the kernel interleaved.
REMEMBERED = 1000
FIELDS = ("ename", "evalue", "traceback")


class Interrupts:
    """Hears of an interrupt that the cell catches, without touching the cell's signal handlers."""

    def __init__(self) -> None:
        self._reader, self._writer = socket.socketpair()
        self._reader.setblocking(False)
        self._writer.setblocking(False)
        if hasattr(os, "register_at_fork"):
            os.register_at_fork(after_in_child=self._release)

    def listen(self) -> None:
        self._swap(-1, self._writer.fileno())

    def end(self) -> bool:
        """Whether there was one since `listen`."""
        self._release()
        heard = b""
        with contextlib.suppress(BlockingIOError):
            while True:
                heard += self._reader.recv(4096)
        return signal.SIGINT in heard

    def _release(self) -> None:
        self._swap(self._writer.fileno(), -1)

    @staticmethod
    def _swap(old: int, new: int) -> None:
        """A process has one such descriptor, and an event loop's is left in place."""
        with contextlib.suppress(ValueError):
            if (found := signal.set_wakeup_fd(new, warn_on_full_buffer=False)) != old:
                signal.set_wakeup_fd(found)


class Guard:
    def __init__(self, script: Script) -> None:
        self._script = script
        self._handle = script.kernel.shell_handlers["execute_request"]
        self._passed: dict[str, None] = {}
        self._error: Json | None = None
        #: Whether the cell's own outputs have `_error`, which a widget may take or a cell clear.
        self._is_shown = False
        self._interrupts: Interrupts | None = None

    async def handle(self, stream: Any, ident: Any, message: Json) -> None:
        request = self._script.request_of(message)
        if request is not None and self._is_stopped(request, message["header"]["msg_id"]):
            aborted = {"status": "aborted"}
            session = self._script.kernel.session
            session.send(stream, "execute_reply", aborted, message, ident=ident, metadata=aborted)
        elif inspect.isawaitable(handling := self._handle(stream, ident, message)):
            await handling

    def begin(self) -> None:
        self._error, self._is_shown = None, False
        # Where the server's marks cannot be seen, as behind a gateway, this is all of a cancel.
        if self._script.guard == "chain":
            self._interrupts = self._interrupts or Interrupts()
            self._interrupts.listen()

    def observe(self, kind: str, content: Json, header: Json) -> None:
        if kind == "error":
            self._error, self._is_shown = content, not self._script.is_captured
            # An interrupt can hit a later hook, when the cell has been judged already.
            self._passed.pop(self._script.id, None)
        elif kind == "clear_output" and not self._script.is_captured:
            self._is_shown = False
        elif kind == "input_request":
            # The request itself goes only to the host that sent the cell, which may be gone.
            self._script.publish("jupyter_bridge_prompt", {**content, "id": header["msg_id"]})

    def judge(self, reply: Json) -> None:
        """Make the reply and the outputs agree. `%%capture` hides an error from the one."""
        script, error = self._script, self._error
        was_interrupted = self._interrupts is not None and self._interrupts.end()
        if error is None and script.exited:
            for field in FIELDS:
                reply.pop(field, None)
            reply["status"] = "ok"
            script.publish("jupyter_bridge_exit", {})
            return
        if error is None and reply["status"] == "error":
            error = {field: reply[field] for field in FIELDS}
        if error is not None:
            reply.update(error, status="error")
            if not self._is_shown:
                script.publish("error", error)
        may_pass = error is None or (
            script.request.get("may_raise") and error["ename"] != "KeyboardInterrupt"
        )
        if may_pass and not was_interrupted:
            self._passed[script.id] = None
            if len(self._passed) > REMEMBERED:
                del self._passed[next(iter(self._passed))]

    def _is_stopped(self, request: Request, id_: str) -> bool:
        if "after" in request and request["after"] not in self._passed:
            return True
        return "cancelled" in request and os.path.isfile(os.path.join(request["cancelled"], id_))


def main(script: Script) -> None:
    guard = Guard(script)
    script.kernel.shell_handlers["execute_request"] = guard.handle
    script.before.append(guard.begin)
    script.observers.append(guard.observe)
    script.after.append(guard.judge)
