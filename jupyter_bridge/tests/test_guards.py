"""No route is open, and no user reaches another's hosts or runs."""

import json
import re
import subprocess
import sys
from collections.abc import Iterator
from typing import Any

import pytest
import requests
import websocket

from .conftest import SCRIPT, Connect, StartServer
from .doubles import ALICE, BOB
from .host import CallError
from .host import connect as open_socket
from .server import PATIENCE, PREFIX, TOKEN, Server, b64, error_of, sha

REFUSED = (403, "unauthorized")
FOREIGN = "http://elsewhere.invalid"


def socket_refusal(server: Server, token: str | None, **options: Any) -> tuple[int, str]:
    with pytest.raises(websocket.WebSocketBadStatusException) as caught:
        open_socket(server, PREFIX + "host", token, **options)
    return caught.value.status_code, json.loads(caught.value.resp_body)["error"]["code"]


def registered_routes(server: Server) -> Iterator[str]:
    """A URL for each alternative of each pattern that the server serves from our package."""
    for pattern in json.loads((server.home / "routes.json").read_text()):
        sample = pattern.rstrip("$").replace("([^/]+)", "x").replace(".*", "unknown")
        choice = re.search(r"\((.*)\)", sample)
        for name in choice[1].split("|") if choice else [""]:
            route = re.sub(r"\(.*\)", name, sample)
            assert re.match(pattern, route)
            yield route.removeprefix("/base/")


@pytest.mark.parametrize("token", [None, "wrong"])
def test_every_route_refuses_a_stranger(server: Server, path: str, token: str | None) -> None:
    routes = set(registered_routes(server))
    assert {PREFIX + name for name in ("execute", "host", "runs/x/events")} < routes
    # A matching XSRF pair, so that it is authentication that refuses.
    headers = {"Cookie": "_xsrf=abcd", "X-XSRFToken": "abcd"}
    for route in routes:
        for method in ("GET", "POST", "PUT", "PATCH", "DELETE"):
            response = server.jupyter(method, route, token, json={"path": path}, headers=headers)
            if route == PREFIX + "sign-in":
                assert response.status_code in (403, 405)
                assert "username" not in response.headers.get("Set-Cookie", "")
            else:
                assert error_of(response) == REFUSED, (method, route)
    assert socket_refusal(server, token) == REFUSED


def test_a_cookie_needs_xsrf_and_the_servers_origin(
    server: Server, path: str, connect: Connect
) -> None:
    host = connect(server, path)
    with requests.Session() as browser:
        browser.get(f"{server.url}api/me?token={TOKEN}", timeout=PATIENCE)
        browser.get(f"{server.url}login", timeout=PATIENCE)
        browser.cookies.set("_xsrf", None)
        browser.cookies.set("_xsrf", "abcd")

        def sync(**headers: str) -> requests.Response:
            url = server.url + PREFIX + "sync"
            return browser.post(url, json={"path": path}, headers=headers, timeout=PATIENCE)

        xsrf = {"X-XSRFToken": "abcd"}
        assert error_of(sync()) == REFUSED
        assert error_of(sync(**xsrf, Origin=FOREIGN)) == REFUSED
        status = browser.get(server.url + PREFIX + "status", headers={"Origin": FOREIGN})
        assert error_of(status) == REFUSED
        # The cookie's anonymous user is the same as the token's.
        assert sync(**xsrf).json()["text"] == host.id
        cookie = "; ".join(f"{name}={value}" for name, value in browser.cookies.items())
    assert socket_refusal(server, None, cookie=cookie, origin=FOREIGN) == REFUSED
    open_socket(server, PREFIX + "host", None, cookie=cookie).close()


def test_a_token_in_the_url_stays_out_of_the_log(server: Server) -> None:
    response = server.jupyter("POST", f"{PREFIX}sync?token={TOKEN}", None, data=b"{")
    assert error_of(response) == (400, "bad_request")
    assert server.jupyter("PUT", f"{PREFIX}status?token={TOKEN}", None).status_code == 405
    assert [line for line in server.log.read_text().splitlines() if PREFIX in line]
    assert not re.search(f"{PREFIX}.*{TOKEN}", server.log.read_text())


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("../outside.ipynb", "bad_request"),
        ("a/../../outside.ipynb", "bad_request"),
        ("..\\outside.ipynb", "bad_request"),
        ("a\0.ipynb", "bad_request"),
        ("\ud800.ipynb", "bad_request"),
        ("", "bad_request"),
        ("folder.ipynb", "bad_request"),
        (".hidden.ipynb", "not_found"),
        (".hidden/a.ipynb", "not_found"),
        ("x" * 300, "not_found"),
    ],
)
def test_forbidden_paths(server: Server, path: str, connect: Connect, name: str, code: str) -> None:
    (server.root / "folder.ipynb").mkdir(exist_ok=True)
    before = set(server.home.glob("*")) | set(server.root.glob("*"))
    assert error_of(server.post("sync", path=name, bytes=b64(b"1")))[1] == code
    assert error_of(server.post("interrupt", path=name))[1] == code
    host = connect(server, path)
    outputs = {"path": path, "outputs": name, "own": True}
    calls: list[tuple[str, dict[str, object]]] = [
        ("attach", {"path": name}),
        ("follow", outputs),
        ("store", {**outputs, "notebook": {}, "runs": []}),
        ("move", {"path": path, "to": name}),
        ("move", {"path": path, "to": "b.py", "outputs": {"from": name, "to": "b.ipynb"}}),
    ]
    for method, params in calls:
        with pytest.raises(CallError, match=code):
            host.call(method, **params)
    assert set(server.home.glob("*")) | set(server.root.glob("*")) == before


def test_a_socket_must_speak_the_link(server: Server) -> None:
    socket = open_socket(server, PREFIX + "host")

    def refusal(method: str, **params: object) -> str:
        socket.send(json.dumps({"id": 1, "method": method, "params": params}))
        return str(json.loads(socket.recv())["error"]["message"])

    assert "`hello`" in refusal("focus")
    assert "not known" in refusal("__init__")
    assert "versions" in refusal("hello", host="h", kind="tab", version=0, focused=True)
    assert "versions" in refusal("focus")
    socket.send("[")
    assert socket.recv() == ""


def test_a_socket_takes_no_binary_or_endless_frame(start_server: StartServer) -> None:
    server = start_server(FRAME_BYTES=1000)
    binary, endless = (open_socket(server, PREFIX + "host") for _ in range(2))
    binary.send_binary(b"{}")
    for part in ("+", "."):
        endless.send(part + " " * 600)
    assert b"must be text" in binary.recv_data()[1]
    assert b"too large" in endless.recv_data()[1]


def test_jupyter_ascendings_open_route_is_not_served(server: Server) -> None:
    assert server.jupyter("POST", "jupyter_ascending", json={}).status_code == 404


def test_accounts_and_roles(start_server: StartServer, connect: Connect) -> None:
    server = start_server(
        "c.ServerApp.identity_provider_class = doubles.Accounts\n"
        "c.ServerApp.authorizer_class = doubles.Roles\n"
    )
    (server.root / "a.py").write_bytes(SCRIPT)
    alice = connect(server, "a.py", token=ALICE)
    alice.call("keep", path="a.py", data="private")
    alice.call("queued", path="a.py", run="r", kernel="k", client=None, cells=[], lines={})

    assert server.ok("sync", BOB, path="a.py", text="bob's")["open"] is False
    assert error_of(server.post("execute", BOB, path="a.py")) == (503, "no_host")
    assert server.get("status", token=BOB).json()["hosts"] == []
    assert server.get("runs?path=a.py", token=BOB).json() == {"runs": []}
    assert server.get("runs/r", token=BOB).status_code == 404
    assert server.get("runs/r", token=ALICE).status_code == 200
    bob = connect(server, token=BOB, name=alice.id)
    assert [event["kind"] for event in bob.call("attach", path="a.py")["events"]] == [
        "file",
        "sync",
    ]
    assert server.ok("sync", ALICE, path="a.py", text="alice's")["open"]
    assert [event["text"] for event in alice.events("sync")] == ["alice's"]

    assert server.get("status", token="reader").ok
    running = ("execute", "open", "interrupt", "restart", "shutdown", "complete", "inspect")
    running += ("runs/r/cancel", "runs/r/input")
    for command in ("sync", "clear", *running):
        assert error_of(server.post(command, "reader", path="a.py")) == REFUSED
    assert socket_refusal(server, "reader") == REFUSED
    assert server.post("sync", "writer", path="a.py").ok
    for command in running:
        assert error_of(server.post(command, "writer", path="a.py")) == REFUSED
    assert socket_refusal(server, "writer") == REFUSED
    for route in ("status", "runs?path=a.py", "runs/r", "runs/r/events", "events?path=a.py"):
        assert error_of(server.get(route, token="guest")) == REFUSED

    save = {"path": "a.py", "bytes": b64(b"2"), "revision": sha(SCRIPT)}
    assert error_of(server.post("execute", "runner", **save)) == REFUSED
    with pytest.raises(CallError, match="read_only"):
        connect(server, "a.py", token="runner").call("save", **save)
    assert (server.root / "a.py").read_bytes() == SCRIPT


def test_importing_the_package_imports_nothing_slow() -> None:
    code = "import sys, jupyter_bridge; print([m for m in sys.modules if 'jupyter' in m])"
    found = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert not re.search("jupyter_(server|core|client)|jupyter_bridge.server", found.stdout)
