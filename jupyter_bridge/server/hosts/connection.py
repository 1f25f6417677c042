"""One host's connection: frames in, calls handled in order, replies out."""

import asyncio
from collections.abc import Awaitable, Callable
from typing import Any

from .. import limits, protocol, schemas
from ..errors import BridgeError, bad_request, internal
from ..files.contents import clean_path
from ..tasks import log, resolve, spawn
from ..wire import Json, dumps, loads
from ..workspace import Workspace
from .host import Host, Socket
from .methods import Methods, Slow


def _mismatch() -> BridgeError:
    return BridgeError(
        "bad_request",
        "This host and the server are different versions of Jupyter Bridge.",
        "Install the same version on both sides, restart the server and reload the page.",
    )


class HostConnection:
    """Calls about one notebook form a lane, and are handled in turn. Lanes are independent."""

    def __init__(
        self, workspace: Workspace, socket: Socket, may_write: Callable[[], Awaitable[bool]]
    ) -> None:
        self._workspace = workspace
        self._socket = socket
        self._may_write = may_write
        self._host: Host | None = None
        self._methods: Methods | None = None
        self._mismatched = False
        self._parts: list[str] = []
        self._parts_size = 0
        # For each path, what is done when the last call in its lane has had its turn.
        self._lanes: dict[str, asyncio.Future[None]] = {}

    def receive(self, text: str) -> None:
        if self._host is not None:
            if self._host.closed:
                return
            self._host.set_responsive(True)
        if text[:1] in ("+", "."):
            self._parts.append(text[1:])
            self._parts_size += len(text)
            if self._parts_size > limits.FRAME_BYTES:
                self._parts = []
                self._socket.hang_up("A frame is too large.")
                return
            if text[0] == "+":
                return
            text, self._parts, self._parts_size = "".join(self._parts), [], 0
        try:
            frame = loads(self._host.slots.unpack(text) if self._host else text)
        except ValueError:
            frame = None
        if not isinstance(frame, dict) or not isinstance(frame.get("id", 0), int):
            self._socket.hang_up("A frame is malformed.")
        elif "method" not in frame:
            self._on_reply(frame)
        else:
            try:
                self._on_call(frame)
            except Exception as error:
                self._fail(frame, error)

    async def close(self) -> None:
        """A page's last words, such as `queued` or `store`, are still handled."""
        if self._host is not None:
            self._host.closed = True
            if self._lanes:
                await asyncio.wait(set(self._lanes.values()))
            self._workspace.leave(self._host)

    def _on_reply(self, frame: Json) -> None:
        host = self._host
        call = host.calls.get(frame.get("id", 0)) if host else None
        if host is None or call is None:
            return
        # A reply must not overtake the `attach`, `kernel`, `queued` or `detach` that explains it.
        ordered = call.method not in ("synced", "checkpoint") or "error" in frame
        if ordered and call.path in self._lanes:
            self._lanes[call.path].add_done_callback(lambda _: host.settle(call, frame))
        else:
            host.settle(call, frame)

    def _on_call(self, frame: Json) -> None:
        name = str(frame["method"])
        if name not in schemas.CALLS:
            raise bad_request(f"The method `{name[:64]}` is not known.")
        if name == "hello" and self._host is None:
            self._hello(frame)
            return
        if self._mismatched:
            raise _mismatch()
        if name == "hello" or self._host is None:
            raise bad_request("`hello` must be the first call on a socket, and only that.")
        params = schemas.validate(schemas.CALLS[name], frame.get("params"))
        method = getattr(self._methods, name)
        if "path" not in schemas.CALLS[name].get("required", ()):
            self._reply(frame, result=method(params))
            return
        fields = ("path", "to") if name == "move" else ("path",)
        params.update({field: clean_path(params[field]) for field in fields})
        paths = {params[field] for field in fields}
        earlier = {self._lanes[path] for path in paths if path in self._lanes}
        turn = asyncio.get_running_loop().create_future()
        self._lanes.update(dict.fromkeys(paths, turn))

        def release() -> None:
            resolve(turn)
            for path in paths:
                if self._lanes.get(path) is turn:
                    del self._lanes[path]

        async def handle() -> None:
            try:
                if earlier:
                    await asyncio.wait(earlier)
                result = await method(params)
                if isinstance(result, Slow):
                    release()
                    result = await result.rest
                self._reply(frame, result=result)
            except Exception as error:
                self._fail(frame, error)
            finally:
                release()

        spawn(handle())

    def _hello(self, frame: Json) -> None:
        params: Any = frame.get("params")
        # Later calls fail for the same reason, since `hello` may have asked for no reply.
        self._mismatched = (
            isinstance(params, dict) and params.get("version") != protocol.RPC_VERSION
        )
        if self._mismatched:
            raise _mismatch()
        hello = schemas.validate(schemas.CALLS["hello"], params)
        self._host = Host(self._socket, hello, self._workspace.review)
        self._methods = Methods(self._workspace, self._host, self._may_write)
        self._workspace.join(self._host)
        self._reply(frame, result={"quick": True} if self._host.is_quick else None)

    def _fail(self, frame: Json, error: Exception) -> None:
        if not isinstance(error, BridgeError):
            log.error("A host's call of %.64s failed", frame["method"], exc_info=error)
            error = internal()
        elif "id" not in frame:
            log.debug("A host's call of %.64s failed: %s", frame["method"], error)
        self._reply(frame, error=error.info())

    def _reply(self, frame: Json, **outcome: object) -> None:
        if "id" in frame:
            send = self._host.send if self._host else self._socket.transmit
            send(dumps({"id": frame["id"], **outcome}))
