"""A scripted host that speaks the link, and a page's connection to a kernel."""

import contextlib
import itertools
import json
import queue
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any

import websocket

from .server import PATIENCE, PREFIX, TOKEN, Json, Server, until


class CallError(Exception):
    def __init__(self, info: Json) -> None:
        super().__init__(f"{info['code']}: {info['message']}")
        self.info = info


def connect(server: Server, route: str, token: str | None = TOKEN, **options: Any) -> Any:
    header = {"Authorization": f"token {token}"} if token else {}
    url = "ws" + server.url.removeprefix("http") + route
    return websocket.create_connection(
        url, header=header, timeout=2 * PATIENCE, skip_utf8_validation=True, **options
    )


class Kernel:
    def __init__(self, server: Server, kernel: str, on_reply: Callable[[Json], None]) -> None:
        self.id = kernel
        self._session = uuid.uuid4().hex
        self._flushed = threading.Event()
        self._socket = connect(server, f"api/kernels/{kernel}/channels?session_id={self._session}")
        threading.Thread(target=self._read, args=(on_reply,), daemon=True).start()

    def _read(self, on_reply: Callable[[Json], None]) -> None:
        with contextlib.suppress(websocket.WebSocketException, OSError):
            while text := self._socket.recv():
                if '"execute_reply"' in str(text[:400]):
                    on_reply(json.loads(text))
                elif '"kernel_info_reply"' in str(text[:400]):
                    self._flushed.set()

    def execute(self, code: str, silent: bool = False) -> str:
        content = {"code": code, "silent": silent, "stop_on_error": True}
        return self._send("shell", "execute_request", content)

    def flush(self) -> None:
        """Wait until all requests have left the socket, since `close` drops those still in it."""
        self._flushed.clear()
        self._send("control", "kernel_info_request", {})
        assert self._flushed.wait(PATIENCE)

    def _send(self, channel: str, kind: str, content: Json) -> str:
        msg_id = uuid.uuid4().hex
        header = {"msg_id": msg_id, "msg_type": kind, "session": self._session}
        message = {
            "header": {**header, "username": "", "version": "5.3"},
            "parent_header": {},
            "metadata": {},
            "channel": channel,
            "content": content,
        }
        self._socket.send(json.dumps(message))
        return msg_id

    def close(self) -> None:
        self._socket.abort()
        self._socket.shutdown()


class Host:
    """It confirms syncs, and runs a text's paragraphs as cells. Clear `awake` to freeze it."""

    def __init__(
        self, server: Server, kind: str = "tab", token: str = TOKEN, name: str | None = None
    ) -> None:
        self.id = name or uuid.uuid4().hex
        self.server = server
        #: Every frame from the server, in order.
        self.frames: list[Json] = []
        #: The answer to each of its claims.
        self.claims: list[tuple[str, bool]] = []
        #: Replacements for the `on_` methods.
        self.script: dict[str, Callable[[Json], object]] = {}
        self.kernel: Kernel | None = None
        self.reports_replies = True
        self.awake = threading.Event()
        self.reading = threading.Event()
        self.closed = threading.Event()
        self.awake.set()
        self.reading.set()
        self.socket = connect(server, PREFIX + "host", token)
        self._ids = itertools.count(1)
        self._replies: dict[int, Future[Any]] = {}
        self._inbox: queue.Queue[Json | None] = queue.Queue()
        for work in (self._read, self._work):
            threading.Thread(target=work, daemon=True).start()
        self.call("hello", host=self.id, kind=kind, version=1, focused=kind == "tab")

    def close(self) -> None:
        self.socket.abort()
        self.socket.shutdown()
        self.awake.set()
        self.reading.set()
        if self.kernel:
            self.kernel.close()

    def begin(self, method: str, **params: object) -> Future[Any]:
        number = next(self._ids)
        reply = self._replies[number] = Future()
        text = json.dumps({"id": number, "method": method, "params": params})
        parts = [text[start : start + (1 << 20)] for start in range(0, len(text), 1 << 20)]
        for part in parts[:-1]:
            self.socket.send("+" + part)
        self.socket.send("." + parts[-1] if len(parts) > 1 else text)
        return reply

    def call(self, method: str, **params: object) -> Any:
        return self.begin(method, **params).result(PATIENCE)

    def got(self, method: str) -> list[Json]:
        return [frame["params"] for frame in list(self.frames) if frame.get("method") == method]

    def events(self, kind: str | None = None) -> list[Json]:
        return [p["event"] for p in self.got("event") if kind in (None, p["event"]["kind"])]

    def run_events(self, run: str) -> list[Json]:
        """The events of a run, once its end has come."""

        def complete() -> list[Json] | None:
            events = [params["event"] for params in self.got("run") if params["run"] == run]
            return events if any(event["type"] == "end" for event in events) else None

        return until(complete)

    def run(self, path: str, *sources: str, run: str | None = None, silent: bool = False) -> str:
        """Send cells to the kernel and report them, as a page does."""
        assert self.kernel
        kernel = self.kernel
        ids = [kernel.execute(source, silent) if source.strip() else None for source in sources]
        return self.report(path, dict(enumerate(ids)), run, silent)

    def report(
        self,
        path: str,
        requests: dict[int, str | None],
        run: str | None = None,
        silent: bool = False,
    ) -> str:
        assert self.kernel
        run = run or uuid.uuid4().hex
        blank = {"id": None, "name": None, "source": "", "source_line": None, "key": None}
        cells = [{**blank, "index": index, "msg_id": each} for index, each in requests.items()]
        report = {"run": run, "kernel": self.kernel.id, "cells": cells, "silent": silent}
        self.call("queued", path=path, client=None, lines={}, **report)
        return run

    def on_synced(self, params: Json) -> Json:
        return {"conflicts": [], "text": self.id}

    def on_checkpoint(self, params: Json) -> str:
        raise CallError({"code": "internal", "message": "No checkpoints.", "hint": "None."})

    def on_open(self, params: Json) -> None:
        self.call("attach", path=params["path"])

    def on_prepare(self, params: Json) -> None:
        kernel = self.server.start_kernel(params["path"])
        if self.kernel is None or self.kernel.id != kernel:
            self.kernel = Kernel(self.server, kernel, self._replied)
        self.call("kernel", path=params["path"], kernel=kernel)

    def on_execute(self, params: Json) -> Json:
        sources = params.get("code", params["text"]).split("\n\n")
        self.run(params["path"], *sources, run=params["run"], silent=params.get("silent", False))
        return {"conflicts": []}

    def _replied(self, message: Json) -> None:
        if self.reports_replies:
            self.begin(
                "replied",
                msg_id=message["parent_header"]["msg_id"],
                status=message["content"]["status"],
                execution_count=message["content"].get("execution_count"),
            )

    def _read(self) -> None:
        with contextlib.suppress(websocket.WebSocketException, OSError):
            while self.reading.wait() and (text := self.socket.recv()):
                frame = json.loads(text)
                self.frames.append(frame)
                if "method" in frame:
                    self._inbox.put(frame)
                elif "error" in frame:
                    self._replies[frame["id"]].set_exception(CallError(frame["error"]))
                else:
                    self._replies[frame["id"]].set_result(frame["result"])
        self.closed.set()
        self._inbox.put(None)

    def _work(self) -> None:
        with contextlib.suppress(websocket.WebSocketException, OSError, TimeoutError):
            while frame := self._inbox.get():
                self.awake.wait()
                if "id" in frame:
                    try:
                        reply = {"result": self._answer(frame["method"], frame["params"])}
                    except CallError as error:
                        reply = {"error": error.info}
                    self.socket.send(json.dumps({"id": frame["id"], **reply}))

    def _answer(self, method: str, params: Json) -> Any:
        if "command" in params:
            granted = self.call("claim", command=params["command"])
            self.claims.append((method, granted))
            if not granted:
                return None
        return (self.script.get(method) or getattr(self, f"on_{method}"))(params)


def printed(events: list[Json], name: str = "stdout") -> str:
    streams = [event["content"] for event in events if event.get("msg_type") == "stream"]
    return "".join(stream["text"] for stream in streams if stream["name"] == name)
