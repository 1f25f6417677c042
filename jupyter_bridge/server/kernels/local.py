"""Listens to a kernel that this server started, and notices when its process is another.

This is a bare ZeroMQ subscription. A kernel WebSocket would count as a connection, and keep the
kernel from being culled.
"""

import asyncio
import contextlib
import hmac
import time
from collections.abc import Callable
from typing import Any

import zmq
from jupyter_client.session import Session
from jupyter_core.utils import ensure_async
from zmq.eventloop.zmqstream import ZMQStream

from .. import limits
from ..tasks import first, resolve
from ..wire import Json
from .listener import Decoded, Listener, Message, silent_kernel, stopped_kernel

#: How long to go on taking messages before the event loop gets a turn.
_DRAIN = 0.001


class LocalListener(Listener[list[bytes]]):
    def __init__(
        self,
        kernels: Any,
        kernel_id: str,
        on_message: Callable[[Message], None],
        on_death: Callable[[], None],
    ) -> None:
        super().__init__(kernels, kernel_id, on_message, on_death)
        # The kernel manager makes a new `ready` future whenever it starts or stops a process.
        self._process = self._kernel.ready
        self._stream: Any = None
        self._ports: list[int] = []
        self._session: Any = None
        self._volume = 0
        self._knock: list[Any] = []
        self._watch_stopping()
        self.check()

    def check(self) -> None:
        if self._kernel.ready is not self._process:
            self._process = self._kernel.ready
            self._process_ended()
        # On the same ports the socket reconnects by itself, and a new one could miss messages.
        if self._process.done() and self._kernel.has_kernel and self._kernel.ports != self._ports:
            self.close()
            self._ports = list(self._kernel.ports)
            self._session = Session(
                config=self._kernel.session.config, key=self._kernel.session.key
            )
            self._stream = self._open("iopub")
            self._stream.on_recv(self._receive)

    async def tend(self, pending: bool) -> None:
        _close(self._knock)
        # ipykernel 7.0 to 7.3 can overlook a request until somebody connects. Nothing is sent.
        stalled = pending and self.idle and time.monotonic() - self.heard_at > limits.OVERLOOKED
        self._knock = [self._open("shell")] if stalled and self._stream is not None else []
        self._repeat_greeting()
        # Jupyter itself notices a crash only every few seconds.
        process = self._process
        if pending and await self._has_crashed():
            await self._hear_out()
            if process is self._process:
                self._on_death()

    async def subscribed(self) -> None:
        began = time.monotonic()
        channels: list[Any] = []
        pause = 0.02
        # Jupyter restarts a kernel that has crashed, but only once it notices.
        crashed = self._process if await self._has_crashed() else None
        if crashed is self._process:
            self._deafen()
        try:
            while True:
                self.check()
                if self._live.done() or await first(self._live, timeout=pause):
                    return
                waited = time.monotonic() - began
                if self.gone or self._state == "dead":
                    raise stopped_kernel()
                # A kernel deep in native code answers nothing, but has long been connected.
                if self._state == "busy" and waited > limits.SUBSCRIBE_BUSY and crashed is None:
                    resolve(self._live)
                    return
                if waited > limits.SUBSCRIBE:
                    raise silent_kernel()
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
        _close(self._knock)
        self._knock = []
        if self._stream is not None:
            _close([self._stream])
            self._stream = None

    def answer(self, prompt: str, value: str) -> None:
        """A kernel takes the reply to an input request from whoever sends it."""
        stdin = self._open("stdin")
        parent = {"msg_id": prompt, "msg_type": "input_request"}
        self._session.send(stdin.socket, "input_reply", {"status": "ok", "value": value}, parent)
        stdin.close(linger=int(limits.SUBSCRIBE * 1000))

    def _watch_stopping(self) -> None:
        """Jupyter stops a kernel's restarter just before the interrupt that precedes a shutdown.

        A cell may catch that interrupt, and those behind it must be cancelled by then.
        """
        kernel = self._kernel

        def stop_restarter() -> None:
            if self._stream is not None and kernel.shutting_down:
                self.check()
            earlier()

        earlier, kernel.stop_restarter = kernel.stop_restarter, stop_restarter

    def _repeat_greeting(self) -> None:
        """Jupyter asks a new kernel for its info once, and holds all WebSockets until it answers.

        If the process died with that request and was restarted, they wait for a minute.
        """
        greeting = getattr(self._kernel, "_kernel_info_future", None)
        if greeting is None or greeting.done() or self._stream is None:
            return

        def answered(frames: list[bytes]) -> None:
            if not greeting.done():
                greeting.set_result(self._decode(frames).content)

        shell = self._open("shell")
        shell.on_recv(answered)
        self._session.send(shell, "kernel_info_request")
        self._knock.append(shell)

    async def _hear_out(self) -> None:
        """What a process wrote before it died may still be on its way through ZeroMQ's thread."""
        process, heard_at = self._process, None
        while heard_at != self.heard_at and process is self._process:
            heard_at = self.heard_at
            await asyncio.sleep(limits.LAST_WORDS)
            if self._stream is not None:
                self._stream.flush(zmq.POLLIN)
        self._backlog.flush()

    async def _has_crashed(self) -> bool:
        return bool(self._process.done()) and not await ensure_async(self._kernel.is_alive())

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

    def _peek(self, frames: list[bytes]) -> tuple[Json, Json]:
        header, parent = map(self._session.unpack, self._session.feed_identities(frames)[1][1:3])
        return header, parent

    def _decode(self, frames: list[bytes]) -> Decoded:
        # `Session.deserialize` spends most of its time parsing dates, which a flood cannot afford.
        signature, *parts = self._session.feed_identities(frames)[1][:5]
        if not hmac.compare_digest(signature, self._session.sign(parts)):
            raise ValueError("wrong signature")
        header, parent, _, content = map(self._session.unpack, parts)
        return Decoded(header, parent, content, sum(map(len, frames)))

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
