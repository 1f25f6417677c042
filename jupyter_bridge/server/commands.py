"""What clients ask for, carried out through hosts."""

import asyncio
import contextlib
import uuid
from collections.abc import AsyncIterator

from . import limits, schemas
from .claims import PassedOverError
from .dispatch import Dispatch, no_host
from .errors import BridgeError, internal, no_file
from .host import Host, HostGoneError, by_preference
from .notebook import Notebook
from .snapshot import Snapshot, revision_of
from .wire import Json, pick
from .workspace import Workspace


def _difference(reply: object) -> Json:
    fields = reply if isinstance(reply, dict) else {}
    return {"conflicts": [], **pick(fields, "conflicts", "text")}


def _linked_away(path: str) -> BridgeError:
    return BridgeError(
        "read_only",
        f"A symbolic link leads a write of {path} out of the server's root, or to a hidden file.",
        "Start the server in a folder that holds the real file, or remove the link.",
    )


class Command:
    """One request about one notebook. `abandoned` is done once its client has gone."""

    def __init__(self, workspace: Workspace, request: Json, abandoned: asyncio.Future[None]):
        self._workspace = workspace
        self._request = request
        self._abandoned = abandoned
        self._client: str = request.get("client", "default")
        self._hosts = Dispatch(workspace, abandoned)

    async def sync(self) -> Json:
        async with self._turn() as notebook:
            file = await self._append(notebook)
            params = {**self._origin(notebook), **pick(self._request, "line")}
            difference = await self._hosts.confirm(notebook, params)
        opened = difference is not None
        return {"open": opened, "revision": file.revision, **_difference(difference)}

    async def execute(self) -> Json:
        async with self._turn() as notebook:
            file = await self._append(notebook)
            async for candidate in self._hosts.candidates(notebook):
                if self._request.get("fresh"):
                    with contextlib.suppress(PassedOverError):
                        started = await self._start_fresh(candidate, notebook, file)
                        return {"open": bool(notebook.hosts), "revision": file.revision, **started}
                    continue
                try:
                    attached = candidate in notebook.hosts
                    host = candidate if attached else await self._hosts.open(candidate, notebook)
                    params = {"path": notebook.path, **pick(self._request, "kernel")}
                    await self._hosts.offer(host, "prepare", params, limits.KERNEL_START)
                except (PassedOverError, HostGoneError):
                    continue
                if notebook.kernel is not None:
                    # The kernel may have restarted since the host named it.
                    await self._workspace.recorder.confirm(notebook.kernel)
                with contextlib.suppress(PassedOverError):
                    started = await self._start_in_page(host, notebook)
                    return {"open": True, "revision": file.revision, **started}
            raise self._hosts.nobody(notebook)

    async def open(self) -> Json:
        async with self._turn() as notebook:
            self._require(notebook, await notebook.file.refresh())
            kind = None if self._request.get("headless") else "tab"
            async for host in self._hosts.candidates(notebook, kind):
                with contextlib.suppress(PassedOverError, HostGoneError):
                    await self._hosts.open(host, notebook)
                    return {"open": True}
            raise self._hosts.nobody(notebook)

    async def clear(self) -> Json:
        async with self._turn() as notebook:
            await self._append(notebook)
            params = {**self._origin(notebook), **pick(self._request, "line", "cells", "scope")}
            self._hosts.patience = limits.LAST_CHANCE
            for host in by_preference(notebook.hosts):
                with contextlib.suppress(PassedOverError, HostGoneError):
                    await self._hosts.offer(host, "clear", params, limits.EXECUTE)
                    return {"open": True}
            if notebook.hosts:
                raise self._hosts.nobody(notebook)
            return {"open": False}

    async def interrupt(self) -> Json:
        sessions = self._workspace.sessions
        session = await sessions.find(await self._workspace.files.check(self._request["path"]))
        await sessions.control("interrupt", session)
        return {"kernel": session["kernel"]["id"]}

    async def restart(self) -> Json:
        return await self._control("restart")

    async def shutdown(self) -> Json:
        return await self._control("shutdown")

    async def _control(self, action: str) -> Json:
        async with self._turn() as notebook:
            session = await self._workspace.sessions.find(notebook.path)
            result = {"kernel": session["kernel"]["id"]}
            for host in by_preference(notebook.hosts):
                try:
                    await self._hosts.offer(
                        host, action, {"path": notebook.path}, limits.KERNEL_START
                    )
                    return result
                except PassedOverError:
                    continue
                except HostGoneError:
                    raise no_host(f"The host disconnected during the {action}.") from None
            if not self._abandoned.done():
                await self._workspace.sessions.control(action, session)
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

    async def _append(self, notebook: Notebook) -> Snapshot:
        """Put the file, and then the client's text, into the journal."""
        request = self._request
        text: str | None = request.get("text")
        if "bytes" in request:
            data = schemas.file_bytes(request)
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
        if request.get("discard"):
            notebook.append({"kind": "discard", "client": self._client})
            return file
        if text is None:
            self._require(notebook, file)
        notebook.append(
            {"kind": "sync", "client": self._client, "text": text, **pick(request, "sequence")}
        )
        return file

    def _origin(self, notebook: Notebook) -> Json:
        return {"path": notebook.path, "client": self._client, "text": self._request.get("text")}

    async def _start_in_page(self, host: Host, notebook: Notebook) -> Json:
        params = {**self._origin(notebook), **self._workspace.recorder.situation(notebook.kernel)}
        return await self._start_run(host, "execute", params, limits.EXECUTE)

    async def _start_fresh(self, host: Host, notebook: Notebook, file: Snapshot) -> Json:
        """This needs only the text, so the host does not open the notebook."""
        on_disk = self._workspace.files.on_disk(notebook.path)
        params = {
            **self._origin(notebook),
            **pick(self._request, "kernel"),
            "bytes": None if "text" in self._request else file.event()["bytes"],
            "revision": file.revision,
            "file": on_disk and str(on_disk),
        }
        return await self._start_run(host, "fresh", params, limits.KERNEL_START)

    async def _start_run(self, host: Host, method: str, params: Json, to_finish: float) -> Json:
        run_id = params["run"] = uuid.uuid4().hex
        wishes = pick(self._request, "line", "cells", "scope", "code", "silent", "stale", "input")
        reply = None
        failure = internal("The host did not report the run that it started.")
        try:
            reply = await self._hosts.offer(host, method, {**params, **wishes}, to_finish)
        except HostGoneError:
            failure = no_host("The host disconnected after it took the command.")
        except BridgeError as error:
            failure = error
        # Once the cells are with the kernel, the run goes on whatever becomes of the host.
        run = self._workspace.runs.get(run_id)
        if run is None:
            raise failure
        return {**_difference(reply), "run": run_id, "cells": run.model["cells"]}
