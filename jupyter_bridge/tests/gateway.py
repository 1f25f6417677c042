"""A real Kernel Gateway that asks for a token, and a line to it that a test can cut."""

import contextlib
import socket
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

import requests

from .config.jupyter_config import reserve
from .server import COMMON, PATIENCE, until

TOKEN = "secret-of-the-gateway"

#: A new process says `starting`, and is busy and idle for the gateway's first request. All three
#: are lost if the gateway has not subscribed again by then. These kernels always lose them.
_START_UNHEARD = """
def _mute(kernel, lost):
    publish = kernel._publish_status
    kernel._publish_status = lambda *args, **more: next(lost, None) or publish(*args, **more)
_mute(get_ipython().kernel, iter([True] * 3))
"""


class Gateway:
    def __init__(self, home: Path) -> None:
        self.port: int = reserve("127.0.0.1")
        environment = {
            **COMMON,
            **{f"JUPYTER_{kind}_DIR": str(home / kind) for kind in ("CONFIG", "DATA", "RUNTIME")},
            "IPYTHONDIR": str(home / "ipython"),
            "KG_AUTH_TOKEN": TOKEN,
            "KG_ENV_PROCESS_WHITELIST": "IPYTHONDIR",
            "KG_IP": "127.0.0.1",
            "KG_PORT": str(self.port),
            "KG_PORT_RETRIES": "0",
            "KG_LIST_KERNELS": "True",
        }
        startup = home / "ipython/profile_default/startup"
        startup.mkdir(parents=True)
        (startup / "unheard.py").write_text(_START_UNHEARD)
        self._log = home / "gateway.log"
        command = [sys.executable, "-m", "kernel_gateway", "--KernelRestarter.time_to_dead=0.5"]
        with self._log.open("wb") as log:
            self._process = subprocess.Popen(
                command, env=environment, cwd=home, stdin=subprocess.DEVNULL, stderr=log
            )
        until(self._answers)

    def _answers(self) -> bool:
        assert self._process.poll() is None, self._log.read_text()
        with contextlib.suppress(requests.ConnectionError):
            return self.request("GET", "").ok
        return False

    def request(self, method: str, route: str) -> requests.Response:
        url = f"http://127.0.0.1:{self.port}/api/kernels{route}"
        headers = {"Authorization": f"token {TOKEN}"}
        return requests.request(method, url, headers=headers, timeout=PATIENCE)

    def connections(self, kernel: str) -> Any:
        return self.request("GET", f"/{kernel}").json()["connections"]

    def stop(self) -> None:
        self._process.terminate()
        try:
            self._process.wait(PATIENCE)
        finally:
            self._process.kill()


class Line:
    """Passes connections on to `port`, or else gives each the HTTP status `refusal`."""

    def __init__(self, port: int) -> None:
        self.refusal: int | None = None
        self._target = ("127.0.0.1", port)
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._sockets: list[socket.socket] = []
        self.port: int = self._listener.getsockname()[1]
        threading.Thread(target=self._accept, daemon=True).start()

    def cut(self) -> None:
        sockets, self._sockets = self._sockets, []
        for each in sockets:
            with each, contextlib.suppress(OSError):
                each.shutdown(socket.SHUT_RDWR)

    def close(self) -> None:
        self._sockets.append(self._listener)
        self.cut()

    def _accept(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                near = self._listener.accept()[0]
                if self.refusal is not None:
                    with near, contextlib.suppress(OSError):
                        near.recv(1 << 16)
                        near.sendall(b"HTTP/1.1 %d No\r\nContent-Length: 0\r\n\r\n" % self.refusal)
                    continue
                far = socket.create_connection(self._target)
                self._sockets += [near, far]
                for ends in ((near, far), (far, near)):
                    threading.Thread(target=_pump, args=ends, daemon=True).start()


def _pump(source: socket.socket, sink: socket.socket) -> None:
    with contextlib.suppress(OSError):
        while data := source.recv(1 << 16):
            sink.sendall(data)
    with contextlib.suppress(OSError):
        sink.shutdown(socket.SHUT_WR)
