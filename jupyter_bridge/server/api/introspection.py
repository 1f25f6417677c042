"""What clients ask a host without changing anything, and so without waiting for their turn."""

from .. import limits, protocol, schemas
from ..errors import BridgeError
from ..files.used import changed_files
from ..hosts.host import HostGoneError, by_preference
from ..protocol import HostMethod, HostMethods, Params, Result
from ..tasks import first
from ..wire import fields_of
from ..workspace import Workspace


async def states(workspace: Workspace, request: protocol.StatesRequest) -> protocol.StatesReply:
    schemas.check_command(request)
    path = await workspace.files.check(request["path"])
    origin = {"client": "default", "text": None, **request, "path": path}
    process = await workspace.sessions.process(path)
    params = fields_of(protocol.StatesCall, {**origin, "process": process})
    cells = await _ask(workspace, path, HostMethods.states, params, limits.LAST_CHANCE)
    return {"open": cells is not None, "cells": cells or []}


async def complete(workspace: Workspace, request: protocol.AskRequest) -> protocol.CompleteReply:
    reply = await _ask_kernel(workspace, request, HostMethods.complete)
    return reply or {"matches": [], "start": request["cursor"], "end": request["cursor"]}


async def inspect(workspace: Workspace, request: protocol.AskRequest) -> protocol.InspectReply:
    return await _ask_kernel(workspace, request, HostMethods.inspect) or {"text": None}


async def cursor(workspace: Workspace, request: protocol.PathRequest) -> protocol.CursorReply:
    path = request["path"] = await workspace.files.check(request["path"])
    try:
        found = await _ask(workspace, path, HostMethods.cursor, request, limits.KERNEL_ANSWER)
    except BridgeError:
        found = None  # The tab is of the first release.
    return {"cursor": found}


async def view(workspace: Workspace, request: protocol.ViewRequest) -> protocol.OpenReply:
    path = request["path"] = await workspace.files.check(request["path"])
    shown = await _ask(workspace, path, HostMethods.view, request, limits.LAST_CHANCE)
    return {"open": bool(shown)}


async def _ask_kernel(
    workspace: Workspace,
    request: protocol.AskRequest,
    method: HostMethod[protocol.AskRequest, Result],
) -> Result | None:
    schemas.check_command(request)
    path = request["path"] = await workspace.files.check(request["path"])
    return await _ask(workspace, path, method, request, limits.KERNEL_ANSWER)


async def _ask(
    workspace: Workspace, path: str, method: HostMethod[Params, Result], params: Params, wait: float
) -> Result | None:
    """The preferred host's answer; None if there is no host, or no answer in time."""
    notebook = workspace.notebooks.get(path)
    hosts = [host for host in by_preference(notebook.hosts) if host.responsive] if notebook else []
    if not hosts:
        return None
    reply = hosts[0].call(method, params)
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


async def interpreter(
    workspace: Workspace, request: protocol.InterpreterRequest
) -> protocol.Interpreter:
    path = await workspace.files.check(request["path"])
    return await workspace.interpreters.choose(
        fields_of(protocol.InterpreterParams, {**request, "path": path, "remember": True})
    )


async def files(workspace: Workspace, request: protocol.FilesRequest) -> protocol.FilesReply:
    script = workspace.interpreters.script_of(await workspace.files.check(request["path"]))
    return {"changed": await changed_files(script, request["uses"])}
