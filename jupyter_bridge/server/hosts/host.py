"""A connected host, as something to call."""

import asyncio
import itertools
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, Protocol, cast

from .. import limits, protocol
from ..delta import Slots
from ..errors import BridgeError
from ..protocol import HostMethod, Params, Result
from ..tasks import ignore_failure
from ..wire import Json, dumps


class Socket(Protocol):
    def transmit(self, text: str) -> asyncio.Future[None] | None:
        """Queue a message. The future is done once it has left; None if the socket is closed."""

    def hang_up(self, reason: str) -> None: ...


class HostGoneError(Exception):
    """The host disconnected before it replied."""


class Call(NamedTuple):
    method: str
    path: str
    reply: asyncio.Future[Any]


def text_topic(path: str, fields: Mapping[str, object]) -> str | None:
    """Frames that hold a client's text are mostly that, whatever they ask."""
    return None if fields.get("text") is None else f"text {path}"


class Host:
    def __init__(
        self, socket: Socket, hello: protocol.HelloParams, on_change: Callable[[], None]
    ) -> None:
        """`on_change` is called when the host's place in the order of preference changes."""
        self.id = hello["host"]
        self.kind = hello["kind"]
        self.takes_parameters = hello.get("parameters", False)
        self.is_quick = hello.get("quick", False)
        self.slots = Slots()
        self.connected_at = time.monotonic()
        self.focused_at = self.connected_at if hello["focused"] else float("-inf")
        self.responsive = True
        self.closed = False
        #: The calls that await a reply, by id.
        self.calls: dict[int, Call] = {}
        self._socket = socket
        self._on_change = on_change
        self._ids = itertools.count(1)
        self._unsent = 0

    def send(self, text: str, topic: str | None = None) -> asyncio.Future[None] | None:
        """Send a frame, as its difference from the last one on its `topic`.

        The future, if any, is done once the frame has left or never will.
        """
        if topic is not None and self.is_quick:
            text = self.slots.pack(topic, text)
        if self._unsent > limits.UNSENT_BYTES:
            self.close("This host has stopped reading.")
        sent = None if self.closed else self._socket.transmit(text)
        if sent is not None:
            size = len(text)
            self._unsent += size

            def left(_: object) -> None:
                self._unsent -= size

            sent.add_done_callback(left)
        return sent

    def notify(self, method: HostMethod[Params, None], params: Params) -> None:
        self.send(dumps({"method": method.name, "params": params}))

    def call(self, method: HostMethod[Params, Result], params: Params) -> asyncio.Future[Result]:
        """The reply, a `BridgeError` or `HostGoneError`. Cancel the future to stop waiting."""
        reply: asyncio.Future[Result] = asyncio.get_running_loop().create_future()
        number = next(self._ids)
        self.calls[number] = Call(method.name, cast(protocol.PathRequest, params)["path"], reply)

        reply.add_done_callback(lambda _: self.calls.pop(number))
        # The caller may have taken another host's answer instead.
        reply.add_done_callback(ignore_failure)
        if self.closed:
            reply.set_exception(HostGoneError())
        frame = dumps({"id": number, "method": method.name, "params": params})
        self.send(frame, text_topic(self.calls[number].path, cast(Json, params)))
        return reply

    def settle(self, call: Call, frame: Json) -> None:
        if call.reply.done():
            return
        if "error" in frame:
            call.reply.set_exception(BridgeError.from_host(frame["error"]))
        else:
            call.reply.set_result(frame.get("result"))

    def abandon_calls(self) -> None:
        for call in self.calls.values():
            if not call.reply.done():
                call.reply.set_exception(HostGoneError())

    def focus(self) -> None:
        self.focused_at = time.monotonic()
        self._on_change()

    def set_responsive(self, responsive: bool) -> None:
        if responsive != self.responsive:
            self.responsive = responsive
            self._on_change()

    def close(self, reason: str) -> None:
        if not self.closed:
            self.closed = True
            self._socket.hang_up(reason)


def by_preference(hosts: Iterable[Host]) -> list[Host]:
    """The connected hosts: responsive ones first, then tabs, then the most recently focused."""
    return sorted(
        (host for host in hosts if not host.closed),
        key=lambda host: (host.responsive, host.kind == "tab", host.focused_at, host.connected_at),
        reverse=True,
    )
