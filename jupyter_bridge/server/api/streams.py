"""The routes that send server-sent events."""

import asyncio
import contextlib
import time
import zlib
from collections.abc import AsyncIterator

from tornado import web
from tornado.http1connection import HTTP1Connection
from tornado.iostream import StreamClosedError

from .. import limits, schemas
from ..errors import bad_request
from ..notebooks.subscribers import Subscription
from ..runs.run import Cursor
from ..tasks import Signal, first
from .routes import Route


class StreamRoute(Route):
    async def stream(self, texts: AsyncIterator[str]) -> None:
        self.set_header("Content-Type", "text/event-stream")
        self.set_header("Cache-Control", "no-store")
        # Keeps nginx from holding events back.
        self.set_header("X-Accel-Buffering", "no")
        if isinstance(self.request.connection, HTTP1Connection):
            # Nagle's algorithm would hold an event back until the one before is acknowledged.
            self.request.connection.stream.set_nodelay(True)
        # Most clients name several encodings, and would hold back events that came compressed.
        packer = None
        if self.request.headers.get("Accept-Encoding") == "deflate":
            self.set_header("Content-Encoding", "deflate")
            packer = zlib.compressobj(3)
        with contextlib.suppress(StreamClosedError):
            await self.flush()
            async for text in texts:
                self.write(await _packed(packer, text) if packer else text)
                # Waiting for the client is what bounds our memory. A fast client makes us wait
                # for nothing, so the event loop gets its turn explicitly.
                await self.flush()
                await asyncio.sleep(0)
            if packer:
                self.write(packer.flush())

    async def silence(self, changed: Signal) -> bool:
        """Wait for a change. True if the client is due a sign of life instead."""
        return not await first(changed.next(), self.abandoned, timeout=limits.KEEP_ALIVE)


_KEEP_ALIVE = ": keep-alive\n\n"
#: A longer text is compressed in a thread.
_SHORT = 1 << 15


async def _packed(packer: "zlib._Compress", text: str) -> bytes:
    """Each event of a run repeats much of the one before, so one packer serves the whole stream."""

    def pack() -> bytes:
        return packer.compress(text.encode()) + packer.flush(zlib.Z_SYNC_FLUSH)

    return pack() if len(text) < _SHORT else await asyncio.to_thread(pack)


class RunEventsRoute(StreamRoute):
    @web.authenticated
    async def get(self, run_id: str) -> None:
        try:
            after = int(self.request.headers.get("Last-Event-ID") or 0)
        except ValueError:
            raise bad_request("The header `Last-Event-ID` must be an event's id.") from None
        if self.get_query_argument("expect", None) is not None:
            await self._expect(run_id)
        run = self.find_run(run_id)
        follow = self.get_query_argument("follow", "1") != "0"
        await self.stream(self._events(Cursor(run, after), None if follow else run.last_id))

    async def _expect(self, run_id: str) -> None:
        """The command that makes the run was sent along with this request."""
        runs, deadline = self.workspace.runs, time.monotonic() + limits.KEEP_ALIVE
        while not (runs.get(run_id) or self.abandoned.done()) and time.monotonic() < deadline:
            await first(runs.added.next(), self.abandoned, timeout=deadline - time.monotonic())

    async def _events(self, cursor: Cursor, last: int | None) -> AsyncIterator[str]:
        while not (cursor.finished or self.abandoned.done()):
            records = cursor.read()
            if records is not None:
                yield "".join(f"id: {n}\nevent: {t}\ndata: {j}\n\n" for n, t, j in records)
            # A cell that prints without end would otherwise never let the reader catch up.
            if last is not None and (records is None or (records and records[-1].id >= last)):
                return
            if records is None and await self.silence(cursor.run.changed):
                yield _KEEP_ALIVE


class NotebookEventsRoute(StreamRoute):
    # An editor that is merely open must not keep an idle server from shutting down.
    _track_activity = False

    @web.authenticated
    async def get(self) -> None:
        client = self.get_query_argument("client", None)
        if client is not None:
            schemas.validate(schemas.REQUESTS["states"], {"path": "", "client": client})
        with (
            self.workspace.notebook(await self.read_path()) as notebook,
            notebook.subscribers.subscribe(client) as subscription,
        ):
            await self.stream(self._events(subscription))
        if client is not None:
            notebook.expect_back(client)

    async def _events(self, subscription: Subscription) -> AsyncIterator[str]:
        while not (subscription.overrun or self.abandoned.done()):
            if text := subscription.take():
                yield text
            elif await self.silence(subscription.changed):
                yield _KEEP_ALIVE
