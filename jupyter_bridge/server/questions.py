"""What clients ask a host without changing anything, and so without waiting for their turn."""

from . import limits, schemas
from .errors import BridgeError
from .host import HostGoneError, by_preference
from .tasks import first
from .wire import Json, pick
from .workspace import Workspace


async def states(workspace: Workspace, request: Json) -> Json:
    schemas.check_command(request)
    params = {"client": request.get("client", "default"), "text": request.get("text")}
    cells = await _ask(workspace, request["path"], "states", params, limits.LAST_CHANCE)
    return {"open": cells is not None, "cells": cells or []}


async def complete(workspace: Workspace, request: Json) -> Json:
    nothing = {"matches": [], "start": request["cursor"], "end": request["cursor"]}
    return {**nothing, **await _ask_kernel(workspace, request, "complete")}


async def inspect(workspace: Workspace, request: Json) -> Json:
    return {"text": None, **await _ask_kernel(workspace, request, "inspect")}


async def _ask_kernel(workspace: Workspace, request: Json, method: str) -> Json:
    schemas.check_command(request)
    params = pick(request, "code", "cursor")
    reply = await _ask(workspace, request["path"], method, params, limits.KERNEL_ANSWER)
    return reply if isinstance(reply, dict) else {}


async def _ask(workspace: Workspace, path: str, method: str, params: Json, wait: float) -> object:
    """The preferred host's answer; None if there is no host, or no answer in time."""
    notebook = workspace.notebooks.get(await workspace.files.check(path))
    hosts = [host for host in by_preference(notebook.hosts) if host.responsive] if notebook else []
    if notebook is None or not hosts:
        return None
    process = await workspace.sessions.process(notebook.path)
    reply = hosts[0].call(method, {**params, "path": notebook.path, "process": process})
    try:
        return reply.result() if await first(reply, timeout=wait) else None
    except HostGoneError:
        return None
    except BridgeError as error:
        # The host closed the notebook meanwhile.
        if error.code == "no_host":
            return None
        raise
    finally:
        reply.cancel()
