"""The HTTP routes."""

import asyncio
import contextlib
import math
import time

import jupyter_server
from jupyter_server.base.handlers import APIHandler
from tornado import web
from tornado.iostream import StreamClosedError

import jupyter_bridge

from . import guard, limits, schemas
from .commands import Command
from .errors import BridgeError, bad_request, too_large
from .run import Cursor, Run
from .tasks import first, resolve
from .wire import Json, dumps, loads

#: For each command, the shape of its body and who may send it.
COMMANDS = {
    "sync": (schemas.SYNC_REQUEST, guard.WRITE),
    "execute": (schemas.EXECUTE_REQUEST, guard.EXECUTE),
    "open": (schemas.PATH_REQUEST, guard.EXECUTE),
    "interrupt": (schemas.PATH_REQUEST, guard.CONTROL),
    "restart": (schemas.PATH_REQUEST, guard.CONTROL),
    "shutdown": (schemas.PATH_REQUEST, guard.CONTROL),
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

    def reply(self, body: Json) -> None:
        self.set_header("Cache-Control", "no-store")
        self.finish(dumps(body))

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
        versions = {
            "version": jupyter_bridge.__version__,
            "jupyter_server": jupyter_server.__version__,
        }
        self.reply({**versions, **await self.workspace.status()})


class CommandRoute(Route):
    # Each command has its own.
    needs = ()

    @web.authenticated
    async def post(self, name: str) -> None:
        schema, needs = COMMANDS[name]
        await self.require(*needs)
        if len(self.request.body) > limits.BODY_BYTES:
            raise too_large("The request's body", limits.BODY_BYTES)
        try:
            body = loads(self.request.body)
        except ValueError:
            raise bad_request("The request's body is not JSON.") from None
        request = schemas.validate(schema, body)
        if "bytes" in request:
            await self.require(*guard.WRITE)
        self.reply(await getattr(Command(self.workspace, request, self.abandoned), name)())


class RunsRoute(Route):
    @web.authenticated
    async def get(self) -> None:
        path = self.get_query_argument("path", None, strip=False)
        if path is None:
            raise bad_request("The parameter `path` is required.")
        runs = self.workspace.runs.of(await self.workspace.files.check(path))
        self.reply({"runs": [run.model for run in runs]})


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
        self.reply(run.model)


class RunEventsRoute(Route):
    @web.authenticated
    async def get(self, run_id: str) -> None:
        try:
            after = int(self.request.headers.get("Last-Event-ID") or 0)
        except ValueError:
            raise bad_request("The header `Last-Event-ID` must be an event's id.") from None
        cursor = Cursor(self.find_run(run_id), after)
        self.set_header("Content-Type", "text/event-stream")
        self.set_header("Cache-Control", "no-store")
        # Keeps nginx from holding events back.
        self.set_header("X-Accel-Buffering", "no")
        with contextlib.suppress(StreamClosedError):
            await self.flush()
            await self._stream(cursor)

    async def _stream(self, cursor: Cursor) -> None:
        while not (cursor.finished or self.abandoned.done()):
            records = cursor.read()
            if records is not None:
                self.write("".join(f"id: {n}\nevent: {t}\ndata: {j}\n\n" for n, t, j in records))
            elif await first(cursor.run.changed.next(), self.abandoned, timeout=limits.KEEP_ALIVE):
                continue
            else:
                self.write(": keep-alive\n\n")
            # Waiting for the client is what bounds our memory. A fast client makes us wait for
            # nothing, so the event loop gets its turn explicitly.
            await self.flush()
            await asyncio.sleep(0)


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
