"""Listens to one kernel's iopub channel, and notices when its process is no longer the same.

This is a bare ZeroMQ subscription. A kernel WebSocket would count as a connection, and keep the
kernel from being culled.
"""

import asyncio
import contextlib
import hmac
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import zmq
from jupyter_client.session import Session
from jupyter_core.utils import ensure_async
from jupyter_server.gateway.managers import GatewayMappingKernelManager
from zmq.eventloop.zmqstream import ZMQStream

from . import limits
from .backlog import Backlog
from .errors import BridgeError
from .runlog import remark
from .tasks import first, log, resolve
from .wire import Json

#: The outputs that an ipywidgets `Output` takes for itself.
_CAPTURED = {"stream", "display_data", "execute_result", "error", "clear_output"}
OUTPUTS = _CAPTURED | {"update_display_data"}

#: How long to go on taking messages before the event loop gets a turn.
_DRAIN = 0.001


class Message(NamedTuple):
    """Something that happened to the execute request `request`."""

    request: str
    type: str
    content: Json
    size: int


def require_local(kernels: Any) -> None:
    if isinstance(kernels, GatewayMappingKernelManager):
        raise BridgeError(
            "no_kernel",
            "Jupyter Bridge cannot record kernels that run behind a gateway.",
            "Use a server that starts its own kernels.",
        )


class Listener:
    def __init__(
        self,
        kernels: Any,
        kernel_id: str,
        on_message: Callable[[Message], None],
        on_death: Callable[[], None],
    ) -> None:
        """`on_death` means that whatever was sent to the kernel so far will never finish."""
        self.id = kernel_id
        self.heard_at = time.monotonic()
        self._kernels = kernels
        self._kernel = kernels.get_kernel(kernel_id)
        self._on_message = on_message
        self._on_death = on_death
        # The kernel manager makes a new `ready` future whenever it starts or stops a process.
        self._process = self._kernel.ready
        self._stream: Any = None
        self._ports: list[int] = []
        self._session: Any = None
        self._live = asyncio.get_running_loop().create_future()
        self._busy: set[str] = set()
        # For each `Output` widget that is capturing, the request whose output it takes.
        self._captures: dict[str, str] = {}
        self._volume = 0
        self._backlog = Backlog(self._handle, self._reduce)
        self.check()

    @property
    def gone(self) -> bool:
        return self.id not in self._kernels or self._kernels.get_kernel(self.id) is not self._kernel

    @property
    def idle(self) -> bool:
        return not self._busy and self._state == "idle"

    @property
    def _state(self) -> object:
        return getattr(self._kernel, "execution_state", None)

    def check(self) -> None:
        """Catch up with a restart or a shutdown."""
        if self._kernel.ready is not self._process:
            self._process = self._kernel.ready
            self._backlog.flush()
            self._busy.clear()
            self._captures.clear()
            if self._live.done():
                self._live = asyncio.get_running_loop().create_future()
            self._on_death()
        # On the same ports the socket reconnects by itself, and a new one could miss messages.
        if self._process.done() and self._kernel.has_kernel and self._kernel.ports != self._ports:
            self.close()
            self._ports = list(self._kernel.ports)
            self._session = Session(
                config=self._kernel.session.config, key=self._kernel.session.key
            )
            self._stream = self._open("iopub")
            self._stream.on_recv(self._receive)

    async def check_alive(self) -> None:
        """Notice a crash, which Jupyter itself does only every few seconds."""
        process = self._process
        if process.done() and not await ensure_async(self._kernel.is_alive()):
            if self._stream is not None:
                self._stream.flush(zmq.POLLIN)
            self._backlog.flush()
            if process is self._process:
                self._on_death()

    async def subscribed(self) -> None:
        """Wait for proof that we hear the kernel: a subscription takes effect after a delay."""
        began = time.monotonic()
        channels: list[Any] = []
        pause = 0.02
        try:
            while True:
                self.check()
                if self._live.done() or await first(self._live, timeout=pause):
                    return
                waited = time.monotonic() - began
                if self.gone or self._state == "dead":
                    raise BridgeError("kernel_dead", "The kernel has stopped.", "Start it again.")
                # A kernel deep in native code answers nothing, but has long been connected.
                if self._state == "busy" and waited > limits.SUBSCRIBE_BUSY:
                    resolve(self._live)
                    return
                if waited > limits.SUBSCRIBE:
                    raise BridgeError("timeout", "The kernel does not answer.", "Restart it.")
                if self._stream is not None:
                    # Any request makes the kernel publish its status. Control is served even
                    # while a cell runs, but not every kernel publishes for it.
                    _close(channels)
                    names = ["control"] if self._state == "busy" else ["control", "shell"]
                    channels = [self._open(name) for name in names]
                    for channel in channels:
                        self._session.send(channel, "kernel_info_request")
                pause = min(pause * 2, 0.5)
        finally:
            _close(channels)

    def close(self) -> None:
        self._backlog.flush()
        if self._stream is not None:
            _close([self._stream])
            self._stream = None

    def _open(self, channel: str) -> Any:
        socket = getattr(self._kernel, f"connect_{channel}")()
        return socket if isinstance(socket, ZMQStream) else ZMQStream(zmq.Socket(socket))

    def _receive(self, frames: list[bytes]) -> None:
        # Jupyter interrupts a kernel before stopping it, which must not pass for a cell's error.
        self.check()
        self.heard_at = time.monotonic()
        if self._process.done():
            resolve(self._live)
        # The stream hands over one message for each turn of the event loop, too few in a flood.
        with contextlib.suppress(zmq.Again):
            began = time.monotonic()
            while True:
                size = sum(map(len, frames))
                self._bound_offline_buffer(size)
                self._backlog.add(frames, size)
                if time.monotonic() - began > _DRAIN:
                    break
                frames = self._stream.socket.recv_multipart(zmq.NOBLOCK)

    def _reduce(self, frames: list[bytes] | Message) -> list[bytes] | Message | None:
        """Keep what tells how a cell fares, and a notice in place of its output."""
        if isinstance(frames, Message):
            return frames
        try:
            header, parent = map(
                self._session.unpack, self._session.feed_identities(frames)[1][1:3]
            )
            if header["msg_type"] in ("status", "execute_input", "error"):
                return frames if parent["msg_type"] == "execute_request" else None
            if header["msg_type"] in OUTPUTS:
                content = remark(
                    "output left out here, as it came faster than it could be recorded"
                )
                return Message(parent["msg_id"], "stream", content, 512)
        except (ValueError, LookupError, TypeError):
            pass
        return None

    def _handle(self, frames: list[bytes] | Message) -> None:
        if isinstance(frames, Message):
            self._pass_on(frames)
            return
        # `Session.deserialize` spends most of its time parsing dates, which a flood cannot afford.
        try:
            signature, *parts = self._session.feed_identities(frames)[1][:5]
            header, parent, _, content = map(self._session.unpack, parts)
            kind = header["msg_type"]
            sound = hmac.compare_digest(signature, self._session.sign(parts))
        except (ValueError, LookupError, TypeError):
            sound = False
        if not sound or not isinstance(content, dict) or not isinstance(parent, dict):
            log.debug("Ignoring a malformed message of kernel %s", self.id)
            return
        if kind in ("comm_open", "comm_msg", "comm_close"):
            self._track_capture(kind, content)
        elif parent.get("msg_type") == "execute_request":
            self._pass_on(Message(str(parent.get("msg_id")), kind, content, sum(map(len, frames))))

    def _pass_on(self, message: Message) -> None:
        request, kind, content, _ = message
        if kind == "status":
            busy = content.get("execution_state") == "busy"
            (self._busy.add if busy else self._busy.discard)(request)
        elif kind in OUTPUTS:
            if kind in _CAPTURED and request in self._captures.values():
                return
            # The server's rules on what a kernel's clients may see hold for the record too.
            allowed = getattr(self._kernels, "allowed_message_types", None)
            if allowed and kind not in allowed:
                return
            if kind == "error" and not getattr(self._kernels, "allow_tracebacks", True):
                content.update(
                    ename="ExecutionError",
                    evalue="Execution error",
                    traceback=[self._kernels.traceback_replacement_message],
                )
        elif kind != "execute_input":
            return
        self._on_message(message)

    def _track_capture(self, kind: str, content: Json) -> None:
        comm = str(content.get("comm_id"))
        with contextlib.suppress(KeyError, TypeError):
            request = "" if kind == "comm_close" else content["data"]["state"]["msg_id"]
            if request and isinstance(request, str):
                self._captures[comm] = request
            else:
                self._captures.pop(comm, None)

    def _bound_offline_buffer(self, size: int) -> None:
        """While no page is connected, Jupyter holds a kernel's messages in memory without limit."""
        self._volume += size
        if self._volume > limits.RUN_BYTES // 2 and not self.gone:
            self._volume = 0
            self._kernels.stop_buffering(self.id)


def _close(streams: list[Any]) -> None:
    for stream in streams:
        if not stream.closed():
            stream.close(linger=0)
