"""The HTTP routes."""

import asyncio
import contextlib
import math
import re
import time
from typing import Any

from jupyter_server.base.handlers import APIHandler
from tornado import web

from .. import limits, protocol, schemas
from ..delta import apply_delta, delta_of
from ..errors import BridgeError, bad_request, too_large
from ..files.contents import is_ipynb
from ..runs.run import Run
from ..tasks import first, resolve
from ..wire import dumps, loads
from . import guard, introspection, stdin
from .commands import Command

#: Who may send each command.
COMMANDS = {
    **dict.fromkeys(("sync", "clear"), guard.WRITE),
    **dict.fromkeys(("execute", "open"), guard.EXECUTE),
    **dict.fromkeys(("interrupt", "restart", "shutdown"), guard.CONTROL),
}
#: The same for questions. To complete a name, a kernel may well run code.
#: The last two look at files outside the server's root, as only a kernel otherwise can.
QUESTIONS = {
    **dict.fromkeys(("states", "cursor"), guard.READ),
    **dict.fromkeys(("complete", "inspect", "view", "interpreter", "files"), guard.EXECUTE),
}


class Route(guard.Guarded, APIHandler):
    needs = guard.READ
    _abandoned: asyncio.Future[None] | None = None

    @property
    def abandoned(self) -> asyncio.Future[None]:
        """Done once the client has hung up."""
        if self._abandoned is None:
            self._abandoned = asyncio.get_running_loop().create_future()
        return self._abandoned

    def on_connection_close(self) -> None:
        super().on_connection_close()
        resolve(self.abandoned)

    def compute_etag(self) -> None:
        return None

    def reply(self, body: object) -> None:
        self.set_header("Cache-Control", "no-store")
        text, names, bodies = dumps(body), self._delta_names(), self.workspace.bodies
        if "as" in names and len(text) <= protocol.DELTA_LENGTH:
            old = bodies.get(f"reply {names.get('reply')}")
            bodies.keep(f"reply {names['as']}", text)
            delta = old and delta_of(old, text)
            text = delta if delta and len(delta) < len(text) else text
            self.set_header(protocol.DELTA_HEADER, "delta" if text is delta else "kept")
        self.finish(text)

    def read_body(self, name: str) -> Any:
        if len(self.request.body) > limits.BODY_BYTES:
            raise too_large("The request's body", limits.BODY_BYTES)
        try:
            body = loads(self._whole_body())
        except ValueError:
            raise bad_request("The request's body is not JSON.") from None
        return schemas.validate(schemas.REQUESTS[name], body)

    def _delta_names(self) -> dict[str, str]:
        header = self.request.headers.get(protocol.DELTA_HEADER, "")
        return dict(re.findall(r"(\w+)=([\w-]{1,64})", header))

    def _whole_body(self) -> str | bytes:
        names, bodies = self._delta_names(), self.workspace.bodies
        if "as" not in names:
            return self.request.body
        if "request" not in names:
            text = self.request.body.decode()
        elif (old := bodies.get(names["request"])) is not None:
            text = apply_delta(old, self.request.body)
        else:
            message = "The server has forgotten the request that this one differs from."
            raise BridgeError("conflict", message, "Send it whole.", resend="body")
        bodies.keep(names["as"], text)
        return text

    async def read_path(self) -> str:
        path = self.get_query_argument("path", None, strip=False)
        if path is None:
            raise bad_request("The parameter `path` is required.")
        return await self.workspace.files.check(path)

    def find_run(self, run_id: str) -> Run:
        run = self.workspace.runs.get(run_id)
        if run is None:
            raise BridgeError(
                "not_found", "There is no such run.", "Old runs are pruned. List the notebook's."
            )
        return run


class StatusRoute(Route):
    # Editors poll this, which must not keep an idle server from shutting down.
    _track_activity = False

    @web.authenticated
    async def get(self) -> None:
        self.reply(await self.workspace.status())


class CommandRoute(Route):
    # Each command has its own.
    needs = ()

    @web.authenticated
    async def post(self, name: str) -> None:
        await self.require(*COMMANDS[name])
        request: protocol.ExecuteRequest = self.read_body(name)
        if "bytes" in request:
            await self.require(*guard.WRITE)
        self.reply(await getattr(Command(self.workspace, request, self.abandoned), name)())


class QuestionRoute(Route):
    needs = ()

    @web.authenticated
    async def post(self, name: str) -> None:
        await self.require(*QUESTIONS[name])
        self.reply(await getattr(introspection, name)(self.workspace, self.read_body(name)))


class RunsRoute(Route):
    @web.authenticated
    async def get(self) -> None:
        runs = self.workspace.runs.of(await self.read_path())
        listed = [run for run in runs if not run.model.get("silent")]
        self.reply({"runs": [{**run.model, "stored": run.stored} for run in listed]})


class CancelRoute(Route):
    needs = guard.READ + guard.CONTROL

    @web.authenticated
    async def post(self, run_id: str) -> None:
        run = self.find_run(run_id)
        await self.workspace.recorder.cancel(run)
        self.reply(run.model)


class InputRoute(Route):
    needs = guard.EXECUTE

    @web.authenticated
    async def post(self, run_id: str) -> None:
        request: protocol.InputRequest = self.read_body("input")
        run = self.find_run(run_id)
        await stdin.answer(self.workspace, run, request["value"], request.get("id"))
        self.reply({"run": run.id})


class RunRoute(Route):
    @web.authenticated
    async def get(self, run_id: str) -> None:
        wait = math.nan
        with contextlib.suppress(ValueError):
            wait = float(self.get_query_argument("wait", "0"))
        if not wait >= 0:
            raise bad_request("The parameter `wait` must be a number of seconds.")
        run = self.find_run(run_id)
        deadline = time.monotonic() + min(wait, limits.WAIT)
        while not (run.ended or self.abandoned.done()) and time.monotonic() < deadline:
            await first(run.changed.next(), self.abandoned, timeout=deadline - time.monotonic())
        if self.get_query_argument("stored", None) is None:
            self.reply(run.model)
            return
        notebook = self.workspace.notebooks.get(run.path)
        deadline = time.monotonic() + limits.STORE
        # A tab stores the runs of an `.ipynb` only when the user saves it.
        while (
            run.ended
            and not (run.stored or run.problems is not None or self.abandoned.done())
            and (host := notebook and notebook.lease)
            and not (host.kind == "tab" and is_ipynb(run.path))
            and time.monotonic() < deadline
        ):
            await first(run.changed.next(), self.abandoned, timeout=limits.KERNEL_POLL)
        problems = [*(run.problems or ()), *self.workspace.results.problems(run.path)]
        problems += await self.workspace.results.cuts(run)
        self.reply({**run.model, "problems": list({p["message"]: p for p in problems}.values())})


class ResultsRoute(Route):
    @web.authenticated
    async def get(self) -> None:
        path, reply = await self.read_path(), protocol.ResultsReply(archive=None, contents={})
        inline = self.get_query_argument("inline", "0")
        if not (inline.isascii() and inline.isdigit() and len(inline) < 16):
            raise bad_request("The parameter `inline` must be a number of bytes.")
        may_write = await self.may("write", "contents")
        async with self.workspace.results.open(path, adopt=may_write) as keeper:
            if keeper.archive.index["outputs"] and keeper.archive.results:
                # A question sets no damaged file aside.
                found = await keeper.read(int(inline), may_write=False)
                reply = {"archive": found["archive"], "contents": found["contents"]}
                found["archive"]["problems"] += [found["warning"]] if "warning" in found else []
        self.reply(reply)

    @web.authenticated
    async def post(self) -> None:
        await self.require(*guard.WRITE)
        request: protocol.ResultsRequest = self.read_body("results")
        path = await self.workspace.files.check(request["path"])
        for result in request["cleared"]:
            await self.workspace.results.add(path, {**result, "execution_count": None}, {})
        self.reply({})


class ResultRoute(Route):
    @web.authenticated
    async def get(self, result_id: str) -> None:
        content = await self.workspace.results.content(await self.read_path(), result_id)
        if content is None:
            raise BridgeError(
                "not_found", "There is no such result.", "Old ones are pruned. List the notebook's."
            )
        self.set_header("Cache-Control", "no-store")
        self.finish(content)


class UnknownRoute(Route):
    needs = ()

    @web.authenticated
    def get(self) -> None:
        raise BridgeError(
            "not_found",
            "Jupyter Bridge has no such route.",
            "See docs/api.md, and check that the server has the client's version.",
        )

    head = post = put = patch = delete = get
