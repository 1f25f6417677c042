"""The WebSocket that hosts connect to."""

import asyncio
from typing import Any

from jupyter_server.auth.decorator import ws_authenticated
from jupyter_server.base.websocket import WebSocketMixin
from tornado.websocket import WebSocketClosedError, WebSocketHandler

from ..errors import bad_request
from ..hosts.connection import HostConnection
from ..tasks import ignore_failure, spawn
from .guard import EXECUTE, Guarded


class HostSocket(WebSocketMixin, WebSocketHandler, Guarded):
    needs = EXECUTE
    _connection: HostConnection | None = None

    @ws_authenticated
    async def get(self, *args: Any, **kwargs: Any) -> None:
        if self.request.headers.get("Upgrade", "").lower() != "websocket":
            raise bad_request("This route is a WebSocket.")
        await super().get(*args, **kwargs)

    def open(self, *args: str, **kwargs: str) -> None:
        super().open(*args, **kwargs)
        # A command is several small frames in a row, which Nagle's algorithm would hold back.
        self.set_nodelay(True)
        self._connection = HostConnection(
            self.workspace, self, lambda: self.may("write", "contents")
        )

    def on_message(self, message: str | bytes) -> None:
        if isinstance(message, bytes):
            self.hang_up("Frames must be text.")
        elif self._connection is not None:
            self._connection.receive(message)

    def on_close(self) -> None:
        connection, self._connection = self._connection, None
        if connection is not None:
            spawn(connection.close())

    def transmit(self, text: str) -> asyncio.Future[None] | None:
        try:
            sent = self.write_message(text)
        except WebSocketClosedError:
            return None
        # A failure means a closed socket, which `on_close` reports.
        sent.add_done_callback(ignore_failure)
        return sent

    def hang_up(self, reason: str) -> None:
        self.close(1008, reason)
        # A frozen host never completes the closing handshake.
        self.on_close()
