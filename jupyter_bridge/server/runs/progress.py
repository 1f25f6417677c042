"""Turns what is heard about a run's execute requests into the run's events."""

import asyncio
import time
from collections.abc import Callable
from typing import cast

from .. import limits, protocol
from ..kernels.listener import OUTPUTS, Message
from ..wire import Json, fields_of
from .run import PENDING, Run


def output_event(position: int, message: Message) -> protocol.MessageRunEvent:
    kind, content = cast(protocol.OutputMessageType, message.type), message.content
    return {"type": "message", "cell": position, "msg_type": kind, "content": content}


class Progress:
    """A run that has not ended.

    iopub alone settles a cell, since the host may be gone. The host's report of the execute
    reply is the better witness, though: it may correct the status until the run ends.
    """

    def __init__(
        self,
        run: Run,
        on_end: Callable[["Progress"], None],
        backlog_at: Callable[["Progress"], float],
    ) -> None:
        """`backlog_at` gives the last time that iopub spoke of an earlier run's pending cell."""
        self.run = run
        self.began_at = time.monotonic()
        #: When iopub last spoke of a pending cell, and of which.
        self.heard_at = float("-inf")
        self._heard_cell = 0
        self._cells = run.model["cells"]
        self._silent = run.model.get("silent", False)
        self._on_end = on_end
        self._backlog_at = backlog_at
        self._pending = {i: None for i, cell in enumerate(self._cells) if cell["msg_id"]}
        self._unanswered = set(self._pending)
        self._replies: dict[int, Json] = {}
        self._ending = False
        #: Whether the kernel skips these cells if they are cancelled before their turn.
        self.guarded = False

    def hear(self, position: int, message: Message) -> None:
        kind, content = message.type, message.content
        cell = self._cells[position]
        if kind == "replied":
            self._replied(position, content)
            return
        if kind == "prompted":
            prompt = self.run.model["input"] = fields_of(
                protocol.Prompt, {**content, "cell": position}
            )
            self.run.add({"type": "input", **prompt})
            return
        if kind == "answered":
            self.run.model.pop("input", None)
            return
        if position in self._pending:
            self.heard_at, self._heard_cell = time.monotonic(), position
            # The kernel takes requests in order, so earlier cells are over even if we missed it.
            while (earlier := next(iter(self._pending))) != position:
                self._settle(earlier)
            if content.get("execution_state") == "idle" and kind == "status":
                self._settle(position, message.date)
            # An aborted request is busy too. One that runs is echoed, unless it is silent.
            elif cell["status"] == "queued" and (kind != "status" or self._silent):
                self.run.set_status(
                    position, "running", content.get("execution_count"), message.date
                )
            if kind == "error":
                name, value = (str(content.get(key))[:10_000] for key in ("ename", "evalue"))
                cell["error"] = {"ename": name, "evalue": value}
        if kind in OUTPUTS:
            self.run.add(output_event(position, message))

    def end(self, kernel_dead: bool = False) -> None:
        if not self.run.ended:
            self.run.end(kernel_dead and bool(self._pending))
            self._on_end(self)

    def end_if_done(self) -> None:
        if self._pending:
            return
        if not self._unanswered:
            self.end()
        elif not self._ending:
            self._ending = True
            asyncio.get_running_loop().call_later(limits.REPLY_GRACE, self.end)

    def _replied(self, position: int, reply: Json) -> None:
        self._replies[position] = reply
        self._unanswered.discard(position)
        if self._cells[position]["status"] in PENDING:
            asyncio.get_running_loop().call_later(limits.IDLE_GRACE, self._give_up_idle, position)
        else:
            self._settle(position)

    def _give_up_idle(self, position: int) -> None:
        if self.run.ended or position not in self._pending:
            return
        # The reply can overtake a flood of output that we are still working through.
        behind = self.heard_at if self._heard_cell <= position else float("-inf")
        wait = max(behind, self._backlog_at(self)) + limits.IDLE_GRACE - time.monotonic()
        if wait > 0:
            asyncio.get_running_loop().call_later(wait, self._give_up_idle, position)
        else:
            self._settle(position)

    def _settle(self, position: int, date: object = None) -> None:
        cell = self._cells[position]
        reply = self._replies.get(position)
        status: protocol.CellStatus
        if reply is not None:
            status = reply["status"] if reply["status"] in ("ok", "error") else "aborted"
        elif "error" in cell:
            status = "error"
        else:
            status = "ok" if cell["status"] == "running" else "aborted"
        # Some kernels report an aborted request as an error, though it never began.
        if status == "error" and "started" not in cell and not (reply or {}).get("execution_count"):
            status = "aborted"
        counted = reply is not None and status != "aborted" and not self._silent
        self._pending.pop(position, None)
        count = reply["execution_count"] if reply and counted else None
        self.run.set_status(position, status, count, date)
        self.end_if_done()
