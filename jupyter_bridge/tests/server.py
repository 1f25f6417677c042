"""A real Jupyter server in a process of its own, and a client for it."""

import base64
import contextlib
import hashlib
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

import requests

T = TypeVar("T")
Json = dict[str, Any]

TOKEN = "secret-of-the-tests"
PREFIX = "jupyter-bridge/v1/"
PATIENCE = 30.0
_HERE = Path(__file__).parent
#: The environment of every Jupyter that is started here.
COMMON = {
    **{name: value for name, value in os.environ.items() if "JUPYTER" not in name},
    "JUPYTER_CONFIG_PATH": str(_HERE / "config"),
    "PYTHONPATH": os.pathsep.join(map(str, [_HERE.parents[1], _HERE / "quick"])),
}

#: The others only make each start slower.
EXTENSIONS = {
    "jupyter_bridge": True,
    **dict.fromkeys(["jupyterlab", "jupyter_lsp", "notebook", "notebook_shim"], False),
}

#: Shorter waits than in production, with room for a loaded machine.
QUICK = {"PASS_OVER": 1.0, "LAST_CHANCE": 2.0, "HOLD": 0.8, "RELOAD": 0.5, "POLL": 60}


def until(condition: Callable[[], T | None]) -> T:
    deadline = time.monotonic() + PATIENCE
    while not (result := condition()):
        assert time.monotonic() < deadline, "the condition never came true"
        time.sleep(0.005)
    return result


def b64(data: bytes) -> str:
    return base64.b64encode(data).decode()


def sha(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def error_of(response: requests.Response) -> tuple[int, str]:
    """The status and code of an error, which must be complete."""
    error = response.json()["error"]
    assert set(error) == {"code", "message", "hint"}
    assert error["message"] and error["hint"]
    return response.status_code, error["code"]


class Server:
    def __init__(self, home: Path, config: str = "", **limits: float) -> None:
        """`config` is Python for Jupyter's configuration file; `limits` override the defaults."""
        self.home = home
        self.root = home / "root"
        self.data = home / "data"
        self.log = home / "server.log"
        self.root.mkdir()
        (home / "config").mkdir()
        (home / "config" / "jupyter_server_config.py").write_text(
            "from jupyter_bridge.server import limits\n"
            "from jupyter_bridge.tests import doubles\n"
            f"vars(limits).update({ {**QUICK, **limits}!r})\n"
            f"c.IdentityProvider.token = {TOKEN!r}\n"
            f"c.ServerApp.jpserver_extensions = {EXTENSIONS!r}\n"
            "c.ServerApp.reraise_server_extension_failures = True\n"
            "c.ServerApp.base_url = '/base/'\n" + config
        )
        self.start()

    def start(self) -> None:
        command = [sys.executable, "-m", "jupyter_server", "--ip=127.0.0.1", "--port=0"]
        command += ["--allow-root", f"--ServerApp.root_dir={self.root}"]
        if os.geteuid() == 0:
            # Without these capabilities, file permissions bind root as they do anyone.
            command = ["setpriv", "--bounding-set=-dac_override,-dac_read_search", *command]
        environment = {
            **COMMON,
            "IPYTHONDIR": str(self.home / "ipython"),
            "JUPYTER_CONFIG_DIR": str(self.home / "config"),
            "JUPYTER_DATA_DIR": str(self.data),
            "JUPYTER_RUNTIME_DIR": str(self.home / "runtime"),
        }
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(
                command, env=environment, cwd=self.home, stdin=subprocess.DEVNULL, stderr=log
            )
        self.url = until(self._find_url)

    def _find_url(self) -> str | None:
        assert self.process.poll() is None, self.log.read_text()
        try:
            info = (self.home / "runtime" / f"jpserver-{self.process.pid}.json").read_text()
            url = str(json.loads(info)["url"])
            requests.get(url + "api", timeout=PATIENCE)
        except (OSError, ValueError):
            return None
        return url

    def stop(self) -> None:
        self.process.terminate()
        # If it stops while serving a file, Jupyter waits for ever for a worker thread of anyio's.
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(PATIENCE)
        self.process.kill()

    def jupyter(
        self, method: str, route: str, token: str | None = TOKEN, **options: Any
    ) -> requests.Response:
        headers = {"Authorization": f"token {token}"} if token else {}
        headers.update(options.pop("headers", {}))
        options.setdefault("timeout", PATIENCE)
        return requests.request(
            method, self.url + route, headers=headers, allow_redirects=False, **options
        )

    def get(self, route: str, **options: Any) -> requests.Response:
        return self.jupyter("GET", PREFIX + route, **options)

    def post(self, route: str, token: str = TOKEN, **body: object) -> requests.Response:
        return self.jupyter("POST", PREFIX + route, token, json=body)

    def ok(self, route: str, token: str = TOKEN, **body: object) -> Json:
        response = self.post(route, token, **body)
        assert response.status_code == 200, response.text
        return dict(response.json())

    def finished(self, run: str) -> Json:
        model = self.get(f"runs/{run}?wait=25").json()
        assert model["ended"], model
        return dict(model)

    def events(self, run: str, after: int | None = None) -> Iterator[tuple[int, Json]]:
        """The server-sent events of a run, with their ids."""
        headers = {} if after is None else {"Last-Event-ID": str(after)}
        with self.get(f"runs/{run}/events", stream=True, headers=headers) as response:
            assert response.headers["Content-Type"] == "text/event-stream"
            fields: dict[bytes, bytes] = {}
            for line in response.iter_lines(chunk_size=1 << 20):
                name, _, value = line.partition(b": ")
                fields[name] = value
                if not line and b"data" in fields:
                    event = json.loads(fields.pop(b"data"))
                    assert event["type"] == fields[b"event"].decode()
                    yield int(fields[b"id"]), event

    def start_kernel(self, path: str) -> str:
        body = {"path": path, "name": path, "type": "notebook", "kernel": {"name": "python3"}}
        return str(self.jupyter("POST", "api/sessions", json=body).json()["kernel"]["id"])
