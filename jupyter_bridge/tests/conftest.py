"""Most tests share one server, each in a folder of its own."""

import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import pytest

from .host import Host
from .server import Server, until

StartServer = Callable[..., Server]
Connect = Callable[..., Host]

SCRIPT = b"# %%\nx = 1\n\n# %%\nprint(x)\n"


@pytest.fixture(scope="session")
def shared_server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Server]:
    home = tmp_path_factory.mktemp("server")
    server = Server(home, f"doubles.list_routes_on_start({str(home / 'routes.json')!r})")
    yield server
    server.stop()
    assert "jupyter_bridge/server/" not in server.log.read_text(), "the log has a traceback of ours"


@pytest.fixture
def server(shared_server: Server) -> Server:
    until(lambda: not shared_server.get("status").json()["hosts"])
    return shared_server


@pytest.fixture
def start_server(tmp_path: Path) -> Iterator[StartServer]:
    """Starts a server for this test alone."""
    servers: list[Server] = []

    def start(config: str = "", **limits: float) -> Server:
        servers.append(Server(tmp_path, config, **limits))
        return servers[-1]

    yield start
    for server in servers:
        server.stop()


@pytest.fixture
def connect() -> Iterator[Connect]:
    hosts: list[Host] = []

    def connect(server: Server, path: str | None = None, **options: Any) -> Host:
        hosts.append(Host(server, **options))
        if path is not None:
            hosts[-1].call("attach", path=path)
        return hosts[-1]

    yield connect
    for host in hosts:
        host.close()


@pytest.fixture
def path(server: Server) -> Iterator[str]:
    path = f"{uuid.uuid4().hex[:8]}/script.py"
    (server.root / path).parent.mkdir()
    (server.root / path).write_bytes(SCRIPT)
    yield path
    for session in server.jupyter("GET", "api/sessions").json():
        if session["path"] == path:
            server.jupyter("DELETE", f"api/sessions/{session['id']}")


@pytest.fixture
def file(server: Server, path: str) -> Path:
    return server.root / path


@pytest.fixture
def background() -> Iterator[ThreadPoolExecutor]:
    with ThreadPoolExecutor(8) as pool:
        yield pool
