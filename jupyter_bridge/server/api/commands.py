"""What clients ask for, carried out through hosts."""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncIterator, Awaitable
from typing import Any

from .. import limits, protocol, schemas
from ..errors import BridgeError, bad_request, internal, no_file
from ..files.snapshot import Snapshot, revision_of
from ..hosts.claims import PassedOverError
from ..hosts.dispatch import Dispatch, no_host
from ..hosts.host import Host, HostGoneError, by_preference
from ..notebooks.notebook import Notebook
from ..protocol import HostMethod, HostMethods, Params
from ..wire import fields_of
from ..workspace import Workspace


def _difference(reply: object) -> protocol.Difference:
    fields = reply if isinstance(reply, dict) else {}
    return fields_of(protocol.Difference, {"conflicts": [], **fields})


def _linked_away(path: str) -> BridgeError:
    return BridgeError(
        "read_only",
        f"A symbolic link leads a write of {path} out of the server's root, or to a hidden file.",
        "Start the server in a folder that holds the real file, or remove the link.",
    )


class Command:
    """One request about one notebook. `abandoned` is done once its client has gone."""

    def __init__(
        self,
        workspace: Workspace,
        request: protocol.ExecuteRequest,
        abandoned: asyncio.Future[None],
    ):
        self._workspace = workspace
        self._request = request
        self._abandoned = abandoned
        self._client = request.get("client", "default")
        self._run = request.get("run") or uuid.uuid4().hex
        self._hosts = Dispatch(workspace, abandoned)

    async def sync(self) -> protocol.SyncReply:
        async with self._turn() as notebook:
            file = await self._append(notebook)
            difference = await self._hosts.confirm(
                notebook, self._call(protocol.SyncedCall, notebook)
            )
        opened = difference is not None
        return {"open": opened, "revision": file.revision, **_difference(difference)}

    async def execute(self) -> protocol.ExecuteReply:
        async with self._turn() as notebook:
            if self._workspace.runs.get(self._run) is not None:
                raise bad_request("The field `run` names a run that exists.")
            if "project" in self._request:
                await self._workspace.tree.verify(self._request["project"], notebook.path)
            file = await self._append(notebook, runs="code" not in self._request)
            async for candidate in self._hosts.candidates(notebook):
                if (
                    self._request.keys() & {"args", "set", "python"}
                    and not candidate.takes_parameters
                ):
                    message = (
                        "The tab or headless host is too old for arguments, --set and --python."
                    )
                    hint = "Reload the page, or run `jupyter-bridge stop`."
                    raise BridgeError("bad_request", message, hint)
                if self._request.get("fresh"):
                    with contextlib.suppress(PassedOverError):
                        return await self._start_isolated(candidate, notebook, file)
                    continue
                try:
                    if reply := await self._start_unprepared(candidate, notebook, file):
                        return reply
                    attached = candidate in notebook.hosts
                    host = candidate if attached else await self._hosts.open(candidate, notebook)
                    params = self._call(protocol.PrepareCall, notebook)
                    await self._hosts.offer(host, HostMethods.prepare, params, limits.KERNEL_START)
                except (PassedOverError, HostGoneError):
                    continue
                if notebook.kernel is not None:
                    # The kernel may have restarted since the host named it.
                    await self._workspace.recorder.confirm(notebook.kernel)
                with contextlib.suppress(PassedOverError):
                    return await self._start_in_model(host, notebook, file)
            raise self._hosts.nobody(notebook)

    async def open(self) -> protocol.OpenReply:
        async with self._turn() as notebook:
            self._require(notebook, await notebook.file.refresh())
            kind = None if self._request.get("headless") else "tab"
            async for host in self._hosts.candidates(notebook, kind):
                with contextlib.suppress(PassedOverError, HostGoneError):
                    await self._hosts.open(host, notebook)
                    return {"open": True}
            raise self._hosts.nobody(notebook)

    async def clear(self) -> protocol.OpenReply:
        async with self._turn() as notebook:
            await self._append(notebook)
            params = self._call(protocol.ClearCall, notebook)
            self._hosts.patience = limits.LAST_CHANCE
            for host in by_preference(notebook.hosts):
                with contextlib.suppress(PassedOverError, HostGoneError):
                    await self._hosts.offer(host, HostMethods.clear, params, limits.EXECUTE)
                    return {"open": True}
            if notebook.hosts:
                raise self._hosts.nobody(notebook)
            return {"open": False}

    async def interrupt(self) -> protocol.KernelReply:
        sessions = self._workspace.sessions
        session = await sessions.find(await self._workspace.files.check(self._request["path"]))
        self._workspace.recorder.halt(session["kernel"]["id"])
        await sessions.control("interrupt", session)
        return {"kernel": session["kernel"]["id"]}

    async def restart(self) -> protocol.KernelReply:
        return await self._control(HostMethods.restart)

    async def shutdown(self) -> protocol.KernelReply:
        return await self._control(HostMethods.shutdown)

    async def _control(self, action: HostMethod[Any, None]) -> protocol.KernelReply:
        async with self._turn() as notebook:
            session = await self._workspace.sessions.find(notebook.path)
            result: protocol.KernelReply = {"kernel": session["kernel"]["id"]}
            for host in by_preference(notebook.hosts):
                try:
                    await self._hosts.offer(
                        host,
                        action,
                        fields_of(protocol.RestartCall, {**self._request, "path": notebook.path}),
                        limits.KERNEL_START,
                    )
                    return result
                except PassedOverError:
                    continue
                except HostGoneError:
                    raise no_host(f"The host disconnected during the {action.name}.") from None
            if self._abandoned.done():
                return result
            interpreters = self._workspace.interpreters
            ask = fields_of(protocol.InterpreterParams, {**self._request, "path": notebook.path})
            if action is HostMethods.restart and "running" in await interpreters.choose(ask):
                moved = (await interpreters.choose({**ask, "build": True}))["kernel"]
                return {"kernel": await self._workspace.sessions.replace(session, moved)}
            await self._workspace.sessions.control(action.name, session)
            return result

    @contextlib.asynccontextmanager
    async def _turn(self) -> AsyncIterator[Notebook]:
        schemas.check_command(self._request)
        path = await self._workspace.files.check(self._request["path"])
        with self._workspace.notebook(path) as notebook:
            async with notebook.queue:
                yield notebook

    @staticmethod
    def _require(notebook: Notebook, file: Snapshot) -> None:
        if file.error is not None:
            raise BridgeError(**file.error)
        if file.revision is None:
            raise no_file(notebook.path)

    async def _append(self, notebook: Notebook, runs: bool = False) -> Snapshot:
        """Put the file, and then the client's text, into the journal."""
        request = self._request
        text = request.get("text")
        if "bytes" in request:
            data = schemas.file_bytes(request["bytes"])
            # Before the file is read, since a conflict would hand its content to the client.
            if self._workspace.files.lands_in(notebook.path) is None:
                raise _linked_away(notebook.path)
            file = await notebook.file.refresh(data)
            # A client that repeats a save, having missed the reply, is not in conflict.
            same = file.revision == revision_of(data)
            file = await notebook.file.write(
                data, file.revision if same else request.get("revision")
            )
        else:
            expected = None if text is None else text.encode("utf-8", "surrogatepass")
            file = await notebook.file.refresh(expected)
            if request.get("unchanged") and file.revision != request.get("revision"):
                if self._workspace.files.lands_in(notebook.path) is None:
                    raise _linked_away(notebook.path)
                raise await notebook.file.conflict()
        if request.get("discard"):
            notebook.append({"kind": "discard", "client": self._client})
            return file
        if text is None:
            self._require(notebook, file)
        event = {**request, "kind": "sync", "client": self._client, "text": text}
        if runs:
            event["runs"] = True
        notebook.append(fields_of(protocol.SyncJournalEvent, event))
        return file

    def _call(self, kind: type[Params], notebook: Notebook, **more: object) -> Params:
        """The parameters of a call on a host: what `kind` takes of the request, and `more`."""
        origin = {"path": notebook.path, "client": self._client, "text": self._request.get("text")}
        return fields_of(kind, {**self._request, **origin, "run": self._run, **more})

    async def _start_unprepared(
        self, host: Host, notebook: Notebook, file: Snapshot
    ) -> protocol.ExecuteReply | None:
        """The usual run finds its kernel ready. None if this one does not."""
        workspace, kernel = self._workspace, notebook.kernel
        is_ready = (
            host.is_quick and host in notebook.hosts and workspace.sessions.process_of(kernel)
        )
        if kernel is None or not is_ready or self._request.keys() & {"kernel", "python"}:
            return None
        ask = {**self._request, "path": notebook.path, "remember": True}
        found = await workspace.interpreters.choose(fields_of(protocol.InterpreterParams, ask))
        try:
            await workspace.recorder.confirm(kernel)
        except BridgeError as error:
            if error.code != "kernel_dead":
                raise
            return None  # The host may be about to replace it.
        try:
            return await self._start_in_model(host, notebook, file, interpreter=found)
        except BridgeError as error:
            if error.code != "no_kernel":
                raise
        return None

    async def _start_in_model(
        self, host: Host, notebook: Notebook, file: Snapshot, **more: object
    ) -> protocol.ExecuteReply:
        if self._workspace.recorder.waiting(notebook.kernel):
            # More cells would wait for ever behind a prompt that nobody is looking at.
            raise BridgeError(
                "conflict",
                "A cell is waiting for input.",
                "Answer it in the page or with `jupyter-bridge runs FILE follow`, "
                "or interrupt the kernel.",
            )
        process, cancelled = self._workspace.recorder.situation(notebook.kernel)
        params = self._call(
            protocol.ExecuteCall, notebook, process=process, cancelled=cancelled, **more
        )
        offer = self._hosts.offer(host, HostMethods.execute, params, limits.EXECUTE)
        return await self._started(offer, file, opened=True)

    async def _start_isolated(
        self, host: Host, notebook: Notebook, file: Snapshot
    ) -> protocol.ExecuteReply:
        """This needs only the text, so the host does not open the notebook."""
        on_disk = self._workspace.files.on_disk(notebook.path)
        event = notebook.file.event(file)
        data = None if "text" in self._request else event["bytes"]
        source = {"bytes": data, "revision": file.revision, "file": on_disk and str(on_disk)}
        settings = event.get("settings", {})
        params = self._call(protocol.FreshCall, notebook, **source, settings=settings)
        offer = self._hosts.offer(host, HostMethods.fresh, params, limits.KERNEL_START)
        return await self._started(offer, file, opened=bool(notebook.hosts))

    async def _started(
        self, offer: Awaitable[object], file: Snapshot, opened: bool
    ) -> protocol.ExecuteReply:
        reply = None
        failure = internal("The host did not report the run that it started.")
        try:
            reply = await offer
        except HostGoneError:
            failure = no_host("The host disconnected after it took the command.")
        except BridgeError as error:
            failure = error
        # Once the cells are with the kernel, the run goes on whatever becomes of the host.
        run = self._workspace.runs.get(self._run)
        if run is None:
            raise failure
        cells = run.model["cells"]
        moved = (
            {"interpreter": reply["interpreter"]}
            if isinstance(reply, dict) and "interpreter" in reply
            else {}
        )
        return fields_of(
            protocol.ExecuteReply,
            {
                **moved,
                "open": opened,
                "revision": file.revision,
                **_difference(reply),
                "run": self._run,
                "cells": cells,
            },
        )
