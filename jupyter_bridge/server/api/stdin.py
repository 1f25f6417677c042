"""Answering a cell that waits in `input()`."""

from .. import limits, protocol
from ..errors import BridgeError
from ..hosts.host import HostGoneError
from ..protocol import HostMethods
from ..runs.run import Run
from ..tasks import first
from ..workspace import Workspace


async def answer(workspace: Workspace, run: Run, value: str | None, prompt: str | None) -> None:
    """Through the host that sent the cell, whose page may show the prompt; else directly."""
    waiting = run.model.get("input")
    if waiting is None or prompt not in (None, waiting["id"]):
        raise BridgeError(
            "conflict", "The run is not waiting for that input.", "It may have been answered."
        )
    host = workspace.hosts.get(run.host or "")
    if host is not None:
        reply = host.call(
            HostMethods.answer, protocol.AnswerCall(path=run.path, id=waiting["id"], value=value)
        )
        try:
            if await first(reply, timeout=limits.LAST_CHANCE):
                reply.result()
                return
        except HostGoneError:
            pass
        finally:
            reply.cancel()
    if run.model.get("input") is not waiting or workspace.recorder.answer(run, value):
        return
    raise BridgeError(
        "no_host",
        "The tab or headless host that started the run is gone, and only it could answer.",
        "Cancel the run, and start it again.",
    )
