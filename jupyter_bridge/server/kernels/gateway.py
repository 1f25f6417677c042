"""Listens to a kernel behind a gateway, which can be reached only through a WebSocket.

Unlike a ZeroMQ subscription, that counts as a connection and keeps the kernel from being culled.
But a run started in the page is reported after it was sent, too late to connect then. So the
socket is open while runs are pending or another client, which blocks culling anyway, has one.
"""

import asyncio
import time
import uuid
from collections.abc import Callable
from typing import Any

from jupyter_client.session import Session
from jupyter_events import EventLogger
from jupyter_server.gateway.gateway_client import gateway_request
from jupyter_server.services.kernels.connection.base import deserialize_binary_message
from tornado import web
from tornado.websocket import WebSocketClientConnection

from .. import limits
from ..errors import BridgeError
from ..runs.log import remark
from ..tasks import first, log, resolve, spawn
from ..wire import Json, loads
from .gateway_socket import NETWORK_ERRORS, dial, nudge, unreachable
from .listener import Decoded, Listener, Message, silent_kernel, stopped_kernel
from .sessions import forget_process

_KERNEL_ACTIONS = "https://events.jupyter.org/jupyter_server/kernel_actions/v1"


class GatewayListener(Listener[Decoded]):
    def __init__(
        self,
        kernels: Any,
        kernel_id: str,
        on_message: Callable[[Message], None],
        on_death: Callable[[], None],
    ) -> None:
        super().__init__(kernels, kernel_id, on_message, on_death)
        # Holds a socket open; None while we stay away so that the kernel can be culled.
        self._connection: asyncio.Task[None] | None = None
        # Why the last attempt to connect failed.
        self._failure: BridgeError | None = None
        self._missing = False
        # The session id that the kernel's present process signs its messages with.
        self._process: object = None
        self._ended = asyncio.Event()
        self._polled_at = self._needed_at = time.monotonic()
        self._kernel.event_logger.add_listener(schema_id=_KERNEL_ACTIONS, listener=self._on_action)
        self._join()

    @property
    def gone(self) -> bool:
        return self._missing or super().gone

    @property
    def idle(self) -> bool:
        return self._live.done() and super().idle

    def check(self) -> None:
        """Nothing to do: all that we know of the kernel is acted on as it arrives."""

    async def tend(self, pending: bool) -> None:
        if pending:
            self._join()
        if time.monotonic() - self._polled_at < limits.GATEWAY_POLL:
            return
        connections = await self._poll()
        if connections is None or self.gone:
            return
        if connections > (0 if self._connection is None else 1):
            self._join()
        # Linger, for a page whose own connection is just coming back.
        elif time.monotonic() - self._needed_at > limits.UNREPORTED_AGE and not pending:
            self._leave()

    async def subscribed(self) -> None:
        self._failure = None
        deadline = time.monotonic() + limits.SUBSCRIBE
        while not self.gone:
            self._join()
            if self._live.done() or await first(self._live, timeout=limits.KERNEL_POLL):
                return
            refused = self._failure is not None and self._failure.code == "unauthorized"
            if refused or time.monotonic() > deadline:
                raise self._failure or silent_kernel()
        raise stopped_kernel()

    def close(self) -> None:
        self._missing = True
        self._kernel.event_logger.remove_listener(
            schema_id=_KERNEL_ACTIONS, listener=self._on_action
        )
        self._leave()

    def _peek(self, raw: Decoded) -> tuple[Json, Json]:
        return raw.header, raw.parent

    def _decode(self, raw: Decoded) -> Decoded:
        return raw

    def _join(self) -> None:
        self._needed_at = time.monotonic()
        if not self.gone and (self._connection is None or self._connection.done()):
            self._connection = spawn(self._stay_connected())

    def _leave(self) -> None:
        self._backlog.flush()
        self._deafen()
        if self._connection is not None:
            self._connection.cancel()
            self._connection = None

    async def _poll(self) -> int | None:
        """Learn the kernel's state, and give the number of its connections if that is known."""
        try:
            model = loads((await gateway_request(self._kernel.kernel_url, method="GET")).body)
            await self._kernel.refresh_model(model)
            return int(model["connections"])
        except (web.HTTPError, *NETWORK_ERRORS) as error:
            self._missing |= getattr(error, "status_code", None) == 404
            return None
        finally:
            self._polled_at = time.monotonic()

    async def _stay_connected(self) -> None:
        # To a client that comes back with the same session, a gateway replays what it buffered.
        session = Session(session=uuid.uuid4().hex)
        reached_at = time.monotonic()
        pause = 0.1
        while not self.gone:
            try:
                socket = await dial(self.id, session.session)
            except NETWORK_ERRORS as error:
                self._failure = unreachable(error)
                self._missing |= getattr(error, "code", None) == 404
                if time.monotonic() - reached_at > limits.GATEWAY_LOST:
                    self._process_ended()
            else:
                self._failure = None
                if await self._listen_on(socket, session):
                    pause = 0.1
                reached_at = time.monotonic()
            await asyncio.sleep(pause)
            pause = min(pause * 2, limits.GATEWAY_POLL)

    async def _listen_on(self, socket: WebSocketClientConnection, session: Session) -> bool:
        """Listen until the socket closes or leads nowhere. False if it never brought anything."""
        began = time.monotonic()
        reading = spawn(self._read(socket))
        asking = spawn(self._ask_while_silent(socket, session))
        self._ended.clear()
        try:
            await self._greet(socket, session, reading, restarted=False)
            while not reading.done():
                ended = spawn(self._ended.wait())
                try:
                    await first(reading, ended)
                finally:
                    ended.cancel()
                self._ended.clear()
                if not await self._greet(socket, session, reading, restarted=True):
                    break
        finally:
            socket.close()
            reading.cancel()
            asking.cancel()
        self._dropped()
        return self.heard_at > began

    async def _greet(
        self,
        socket: WebSocketClientConnection,
        session: Session,
        reading: asyncio.Task[None],
        restarted: bool,
    ) -> bool:
        """Make the kernel speak. False if a new socket is needed."""
        began = time.monotonic()
        pause = 0.05
        while not (self._live.done() or reading.done()):
            if time.monotonic() - began > limits.SUBSCRIBE_BUSY:
                # A new process may have other ports, to which only a new socket leads.
                if restarted or self._ended.is_set():
                    return False
                # A kernel deep in native code answers nothing, but has long been connected.
                if await self._poll() is not None and self._state == "busy":
                    resolve(self._live)
                    break
            # Control is served even while a cell runs, but not every kernel publishes for it.
            for channel in ["control"] if self._state == "busy" else ["control", "shell"]:
                nudge(socket, session, channel)
            await first(self._live, reading, timeout=pause)
            pause = min(pause * 2, 1)
        return True

    async def _ask_while_silent(self, socket: WebSocketClientConnection, session: Session) -> None:
        """Tell a silent cell from a new process whose first messages the gateway missed.

        Only the new process answers on shell. An answer on control would make a busy kernel look
        idle to its pages. The requests queue behind the cell, so they get rarer.
        """
        pause = limits.GATEWAY_POLL
        while True:
            began = time.monotonic()
            await asyncio.sleep(pause)
            if not self._busy:
                pause = limits.GATEWAY_POLL
            elif self.heard_at < began:
                nudge(socket, session, "shell")
                pause = min(pause * 2, limits.GATEWAY_SILENCE)

    async def _read(self, socket: WebSocketClientConnection) -> None:
        while (data := await socket.read_message()) is not None:
            try:
                self._receive(data)
            except (ValueError, LookupError, TypeError, AttributeError):
                log.debug("Ignoring a malformed message of kernel %s", self.id)

    def _receive(self, data: str | bytes) -> None:
        parse: Any = loads if isinstance(data, str) else deserialize_binary_message
        message = parse(data)
        if message.get("channel", "iopub") != "iopub":
            return
        header, parent, content = message["header"], message["parent_header"], message["content"]
        state = content.get("execution_state") if header["msg_type"] == "status" else None
        # These two come from the gateway, when the process has crashed.
        if state in ("restarting", "dead"):
            self._process_ended()
            return
        # Some kernels sign with their client's session, which tells nothing of the process.
        if state and header["session"] not in (parent.get("session"), self._process):
            self._backlog.flush()
            # It was restarted behind this server's back. With no request under way, pending
            # runs were sent to the new process.
            if self._process is not None and self._busy:
                self._process_ended()
            self._process = header["session"]
        self.heard_at = time.monotonic()
        resolve(self._live)
        self._backlog.add(Decoded(header, parent, content, len(data)), len(data))

    def _dropped(self) -> None:
        self._backlog.flush()
        self._deafen()
        content = remark("the connection to the gateway dropped here, so output may be missing")
        for request in list(self._busy):
            self._pass_on(Message(request, "stream", content, 512))
        # We may miss their ends too, which must not make the kernel seem busy for ever.
        self._busy.clear()

    def _process_ended(self) -> None:
        forget_process(self._kernel)
        super()._process_ended()
        self._ended.set()

    # Older versions of jupyter_events take only a listener with these very annotations.
    async def _on_action(self, logger: EventLogger, schema_id: str, data: dict) -> None:  # type: ignore[type-arg]
        ended = data["action"] in ("restart", "shutdown") and data.get("status") == "success"
        if ended and data.get("kernel_id") == self.id:
            self._process_ended()
