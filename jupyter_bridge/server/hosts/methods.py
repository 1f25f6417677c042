"""What a host may call: the protocol's `ServerMethods`."""

import asyncio
import contextlib
from collections.abc import Awaitable, Callable, Coroutine
from typing import Any, NamedTuple

from .. import limits, protocol, schemas
from ..errors import BridgeError, bad_request, read_only
from ..files.used import UsedFiles
from ..kernels.listener import Message
from ..notebooks.notebook import Notebook
from ..notebooks.outputs import OutputRevisions
from ..protocol import HostMethods
from ..runs.feed import RunFeed
from ..runs.run import Run
from ..wire import dumps, fields_of, loads
from ..workspace import Workspace
from .host import Host


class Slow(NamedTuple):
    """The rest of a call, for which the host's later calls need not wait."""

    rest: Coroutine[Any, Any, object]


class Methods:
    """Each method takes validated parameters, in which `path` and `to` are clean.

    Calls that name no notebook are plain functions, and are handled on arrival.
    """

    def __init__(
        self, workspace: Workspace, host: Host, may_write: Callable[[], Awaitable[bool]]
    ) -> None:
        self._workspace = workspace
        self._host = host
        self._may_write = may_write

    def focus(self, params: object) -> None:
        self._host.focus()

    def claim(self, params: protocol.ClaimParams) -> bool:
        return self._workspace.claims.claim(self._host, params["command"])

    def replied(self, params: protocol.RepliedParams) -> None:
        reply = dict(params)
        size = 512 + len(dumps(reply))
        self._workspace.recorder.hear(Message(params["msg_id"], "replied", reply, size))

    def prompted(self, params: protocol.Waiting) -> None:
        prompt = dict(fields_of(protocol.Prompt, params))
        size = 512 + len(params["prompt"])
        self._workspace.recorder.hear(Message(params["msg_id"], "prompted", prompt, size))

    def answered(self, params: protocol.AnsweredParams) -> None:
        self._workspace.recorder.hear(Message(params["msg_id"], "answered", {}, 512))

    def halt(self, params: protocol.HaltParams) -> None:
        self._workspace.recorder.halt(params["kernel"])

    async def attach(self, params: protocol.AttachParams) -> protocol.Attachment:
        path = await self._workspace.files.check(params["path"])
        with self._workspace.notebook(path) as notebook:
            return await notebook.attach(self._host, params.get("seed"))

    async def detach(self, params: protocol.DetachParams) -> None:
        if notebook := self._find(params["path"]):
            self._workspace.detach(self._host, notebook)

    async def publish(self, params: protocol.PublishParams) -> None:
        event: protocol.HostJournalEvent = {
            "kind": "host",
            "host": self._host.id,
            "data": params.get("data"),
        }
        self._attached(params).append(event)

    async def relay(self, params: protocol.RelayParams) -> None:
        for host in self._attached(params).hosts - {self._host}:
            host.notify(
                HostMethods.relay, protocol.RelayCall(path=params["path"], data=params.get("data"))
            )

    async def keep(self, params: protocol.KeepParams) -> None:
        path = await self._workspace.files.check(params["path"])
        await self._workspace.conflicts.set(path, params.get("data"))

    async def save(self, params: protocol.SaveParams) -> None:
        file = self._attached(params).file
        await self._require_write(file.path)
        data, ran = schemas.file_bytes(params["bytes"]), params.get("ran", False)
        await file.write(data, params["revision"], params.get("note"), ran)

    async def refresh(self, params: protocol.RefreshParams) -> None:
        await self._attached(params).file.refresh()

    async def move(self, params: protocol.MoveParams) -> None:
        workspace = self._workspace
        path, to = params["path"], await workspace.files.check(params["to"])
        # Several hosts can learn of one rename, and the first has then moved the others.
        if path == to or (self._find(to) and not self._find(path)):
            return
        self._attached(params)
        if (files := params.get("outputs")) is not None:
            await self._require_write(path)
            # The server finds the output file by itself, and a host must not think it can choose.
            await workspace.outputs.check(files["from"], path)
            await workspace.outputs.check(files["to"], to)
        await workspace.move(path, to, self._host)

    async def kernel(self, params: protocol.KernelParams) -> Slow | None:
        kernel = params["kernel"]
        # A host that has not joined the notebook's kernel says nothing about the others.
        notebook = self._attached(params)
        if kernel is not None or len(notebook.hosts) == 1:
            notebook.kernel = kernel
        return None if kernel is None else await self.listen({**params, "kernel": kernel})

    async def listen(self, params: protocol.ListenParams) -> Slow:
        async def listen() -> str | None:
            await self._workspace.recorder.listen(params["kernel"])
            return self._workspace.sessions.process_of(params["kernel"])

        return Slow(listen())

    async def guard(self, params: protocol.GuardParams) -> protocol.GuardResult:
        return self._workspace.recorder.guard(params["kernel"], params.get("found"))

    async def turn(self, params: protocol.TurnParams) -> Slow:
        return Slow(self._workspace.recorder.turn(params["msg_id"]))

    async def interpreter(self, params: protocol.InterpreterParams) -> Slow:
        await self._workspace.files.check(params["path"])
        return Slow(self._workspace.interpreters.choose(params))

    async def environment(self, params: protocol.EnvironmentParams) -> Slow:
        path = await self._workspace.files.check(params["path"])

        async def find() -> str | None:
            found = await self._workspace.interpreters.choose({"path": path, "build": True})
            return found["kernel"] if found["deferred"] else None

        return Slow(find())

    async def files(self, params: protocol.FilesRequest) -> Slow:
        workspace, notebook = self._workspace, self._attached(params)

        def tell(changed: list[str]) -> None:
            self._host.notify(
                HostMethods.files, protocol.FilesCall(path=notebook.path, changed=changed)
            )

        used = workspace.used.setdefault((self._host, notebook), UsedFiles(tell))

        async def watch() -> protocol.FilesReply:
            script = workspace.interpreters.script_of(notebook.path)
            return {"changed": await used.watch(script, params["uses"])}

        return Slow(watch())

    async def restated(self, params: protocol.RestatedParams) -> None:
        self._attached(params).subscribers.tell({"type": "states"})

    async def queued(self, params: protocol.QueuedParams) -> None:
        schemas.check_cells(params["cells"])
        notebook = self._find(params["path"])
        if notebook is None:
            await self._workspace.files.check(params["path"])
        elif feed := self._workspace.feeds.get((self._host, notebook)):
            is_new = self._workspace.runs.get(params["run"]) is None
            if is_new and self._host.kind == "tab":
                feed.own.add(params["run"])
        self._workspace.recorder.queued(params, self._host.id)

    async def follow(self, params: protocol.FollowParams) -> Slow:
        workspace = self._workspace
        notebook = self._attached(params)
        path = await self._output_path(params)
        may_write = await self._may_write()
        if old := workspace.feeds.get((self._host, notebook)):
            old.stop()
        feed = RunFeed(self._host, notebook, workspace.runs)
        workspace.feeds[self._host, notebook] = feed
        seen = OutputRevisions(notebook.output_revisions, self._host)

        async def read() -> protocol.FollowResult:
            reply: protocol.FollowResult = {"notebook": None}
            if path is None:
                seen.read(None)
            elif "inline" not in params:
                await workspace.results.flush(params["path"])
                reply = await workspace.outputs.read(path, params["path"], may_write, seen)
            elif self._host.kind == "tab" or await workspace.stores_outputs():
                async with workspace.results.open(params["path"], adopt=may_write) as keeper:
                    keeper.place(path, params["own"])
                    reply = await keeper.read(params["inline"], may_write)
            else:
                reply["off"] = True
            if reply["notebook"] is None and not reply.get("archive", {}).get("results"):
                runs = workspace.runs.of(notebook.path)
                stored = [run.model for run in runs if run.stored and run.belongs_in_model]
                reply["history"] = stored[-limits.HISTORY :]
            feed.start("archive" in reply)
            for run in workspace.runs.of(notebook.path):
                if "input" in run.model:
                    workspace.prompted(run)
            return reply

        return Slow(read())

    async def store(self, params: protocol.StoreParams) -> Slow | None:
        workspace, held = self._workspace, self._ended(params["path"], params["runs"])
        if params["outputs"] is None:
            workspace.runs.mark_stored(held)
            return None
        path = await self._check_store(params["path"], params["outputs"])
        notebook = workspace.notebooks.get(params["path"])
        seen = OutputRevisions(notebook.output_revisions if notebook else {}, self._host)

        async def write() -> str | None:
            await workspace.results.flush(params["path"])
            content = params.get("notebook")
            if not await workspace.outputs.write(
                path, params["path"], params["own"], content, seen
            ):
                return "replaced"
            workspace.runs.mark_stored(held)
            return None

        return Slow(write())

    async def result(self, params: protocol.ResultParams) -> None:
        path = self._attached(params).path
        await self._require_write(path)
        await self._workspace.results.add(path, params["result"], params["content"])

    async def content(self, params: protocol.ContentParams) -> Slow:
        path = self._attached(params).path

        async def read() -> object:
            content = await self._workspace.results.content(path, params["id"])
            return content and await asyncio.to_thread(loads, content)

        return Slow(read())

    async def refer(self, params: protocol.ReferParams) -> protocol.ReferResult | Slow:
        runs = self._ended(params["path"], params["runs"])
        path = await self._check_store(params["path"], params["outputs"])
        async with self._workspace.results.open(params["path"]) as keeper:
            keeper.place(path, params["own"])
            # Whatever is wrong with the file is reported when it is to be written.
            with contextlib.suppress(BridgeError):
                await keeper.take_in()
            if keeper.archive.index["epoch"] != params["epoch"]:
                return {"replaced": True, "missing": []}
            missing = await keeper.set_cells(params.get("notebook"), runs)

        async def write() -> protocol.ReferResult:
            await keeper.write_soon()
            # The host sends a missing result again, or says why it cannot.
            for run in () if missing else runs:
                run.report(keeper.problems())
            return {"replaced": False, "missing": missing}

        return Slow(write())

    async def unstored(self, params: protocol.UnstoredParams) -> None:
        for run in self._ended(params["path"], params["runs"]):
            run.report([params["problem"]])

    def _ended(self, path: str, ids: list[str]) -> list[Run]:
        """A run that is still going will have more output than a host has stored."""
        runs = map(self._workspace.runs.get, ids)
        return [run for run in runs if run and run.ended and run.path == path]

    async def _check_store(self, script: str, outputs: str) -> str:
        # Save As writes the outputs of a copy that nobody has open, so nobody holds its lease.
        notebook = self._workspace.notebooks.get(script)
        if notebook is not None and notebook.lease not in (None, self._host):
            raise BridgeError(
                "conflict", "Another host writes this output file.", "Wait for the lease."
            )
        await self._workspace.files.check(script)
        path = await self._workspace.outputs.check(outputs, script)
        await self._require_write(path)
        return path

    async def _output_path(self, params: protocol.FollowParams) -> str | None:
        if params["outputs"] is None:
            return None
        return await self._workspace.outputs.check(params["outputs"], params["path"])

    async def _require_write(self, path: str) -> None:
        if not await self._may_write():
            raise read_only(f"For this user, {path}")

    def _find(self, path: str) -> Notebook | None:
        notebook = self._workspace.notebooks.get(path)
        return notebook if notebook and self._host in notebook.hosts else None

    def _attached(self, params: protocol.PathRequest) -> Notebook:
        notebook = self._find(params["path"])
        if notebook is None:
            raise bad_request(f"This host is not attached to {params['path']}.")
        return notebook
