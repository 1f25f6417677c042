"""Turns what is heard about a run's execute requests into the run's events."""

import asyncio
import time
from collections.abc import Callable
from typing import cast

from .. import limits, protocol
from ..kernels.listener import OUTPUTS, Message
from ..wire import Json, fields_of
from .run import PENDING, Run, brief


def output_event(position: int, message: Message) -> protocol.MessageRunEvent:
    kind, content = cast(protocol.OutputMessageType, message.type), message.content
    return {"type": "message", "cell": position, "msg_type": kind, "content": content}


class Progress:
    """A run that has not ended.

    This is where a cell gets its verdict: it failed if its reply or one of its outputs is an
    error. iopub alone settles it, since the host may be gone, but the host's report of the reply
    may correct that until the run ends.
    """

    def __init__(
        self,
        run: Run,
        on_end: Callable[["Progress"], None],
        backlog_at: Callable[["Progress"], float],
        on_prompt: Callable[[Run], None],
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
        #: Either keeps a host from sending the cells that it still holds.
        self.halted = self.is_behind_error = False
        self._on_prompt = on_prompt
        #: The cells that have an error among their outputs.
        self._showing: set[int] = set()
        #: Whether a cell has ended the run with success, as by `sys.exit(0)`.
        self._exited = False
        self._settled_at = float("-inf")
        self._prompts: set[str] = set()

    def is_stopped(self, position: int) -> bool:
        has_failed = any(cell["status"] in ("error", "aborted") for cell in self._cells[:position])
        return self.halted or self.is_behind_error or has_failed

    def has_reached(self, position: int) -> bool:
        """Whether the cells before this one have their verdicts."""
        is_overdue = time.monotonic() - self._settled_at > limits.IDLE_GRACE
        is_answered = is_overdue or min(self._unanswered, default=position) >= position
        return is_answered and next(iter(self._pending), position) >= position

    def abandon(self, first: int) -> None:
        """The cells from this one on will never be sent."""
        for position in [each for each in self._pending if each >= first]:
            self._unanswered.discard(position)
            self._settle(position)

    def presume_started(self) -> None:
        """The kernel has crashed, perhaps before it could say that the next cell had begun."""
        position = next(iter(self._pending), None)
        if position is not None and not self._exited and not self.is_stopped(position):
            self.run.set_status(position, "running")

    @property
    def is_shown(self) -> bool:
        """Whether it is running, and its caller prints what it gives."""
        return self.run.model["status"] == "running" and not self._silent

    def overhear(self, message: Message) -> bool:
        """Returns whether the run has taken this output of an earlier run's thread."""
        if message.type != "stream" or not self.is_shown:
            return False
        event = {**output_event(self._heard_cell, message), "type": "late"}
        self.run.add(fields_of(protocol.LateRunEvent, event))
        return True

    def hear(self, position: int, message: Message) -> None:
        kind, content = message.type, message.content
        cell = self._cells[position]
        if kind == "replied":
            self._replied(position, content)
            return
        if kind == "prompted":
            self._prompt(position, content)
            return
        if kind == "jupyter_bridge_prompt":
            # The host knows better whether a page shows it, so it is given time to say.
            prompt = {**content, "page": False}
            asyncio.get_running_loop().call_later(
                limits.PROMPT_GRACE, self._prompt, position, prompt
            )
            return
        if kind == "answered":
            self._end_prompt(position)
            return
        if kind == "jupyter_bridge_exit":
            self._exited = True
        elif kind == "jupyter_bridge_files":
            cell["files"] = fields_of(protocol.CellFiles, content)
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
                cell["error"] = brief(content)
                self._showing.add(position)
            elif kind == "clear_output":
                self._showing.discard(position)
        if kind in OUTPUTS:
            self.run.add(output_event(position, message))

    def end(self, kernel_dead: bool = False) -> None:
        if not self.run.ended:
            if "input" in self.run.model:
                self._end_prompt(self.run.model["input"]["cell"])
            self.run.end(kernel_dead and bool(self._pending), self._exited)
            self._on_end(self)

    def end_if_done(self) -> None:
        if self._pending:
            return
        if not self._unanswered:
            self.end()
        elif not self._ending:
            self._ending = True
            asyncio.get_running_loop().call_later(limits.REPLY_GRACE, self.end)

    def _prompt(self, position: int, content: Json) -> None:
        if position in self._pending and not self.run.ended and content["id"] not in self._prompts:
            self._prompts.add(content["id"])
            prompt = fields_of(protocol.Prompt, {**content, "cell": position})
            self.run.model["input"] = prompt
            self._on_prompt(self.run)
            self.run.add({"type": "input", **prompt})

    def _end_prompt(self, position: int) -> None:
        # A prompt comes through the host, and can overtake the end of the cell before its own.
        if "input" in self.run.model and self.run.model["input"]["cell"] == position:
            del self.run.model["input"]
            self._on_prompt(self.run)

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
        reply = self._replies.get(position, {})
        status = self._verdict(cell, reply)
        for data in reply.pop("pages", ()):
            page = Message("", "display_data", {"data": data, "metadata": {}}, 0)
            self.run.add(output_event(position, page))
        error = reply.get("error") or cell.get("error")
        if status != "aborted" and position not in self._showing and (error or status == "error"):
            self._showing.add(position)
            self.run.add_error(position, error or {"ename": "Error", "evalue": "The cell failed."})
        counted = status != "aborted" and not self._silent
        self._pending.pop(position, None)
        self._settled_at = time.monotonic()
        self._end_prompt(position)
        self.run.set_status(
            position, status, reply.get("execution_count") if counted else None, date
        )
        self.run.changed.fire()
        self.end_if_done()

    @staticmethod
    def _verdict(cell: protocol.RunCell, reply: Json) -> protocol.CellStatus:
        said = reply.get("status", "ok" if "started" in cell else "aborted")
        # Some kernels report an aborted request as an error, though it never began.
        has_begun = "started" in cell or reply.get("execution_count")
        if not has_begun and said != "ok":
            return "aborted"
        error = cell.get("error") or reply.get("error")
        if error is None and said != "error":
            return "ok" if said == "ok" else "aborted"
        is_interrupt = error is not None and error["ename"] == "KeyboardInterrupt"
        return "ok" if cell.get("may_raise") and not is_interrupt else "error"
