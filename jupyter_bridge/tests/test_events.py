"""What editors listen to, and what they ask without changing anything."""

import json
from pathlib import Path

from .conftest import Connect, StartServer
from .server import Server, b64, error_of, sha, until


def test_a_listener_hears_of_hosts_edits_saves_and_runs(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    with server.get(f"events?path={path}&client=vim", stream=True) as response:
        lines = response.iter_lines(chunk_size=None)
        events = (json.loads(line[6:]) for line in lines if line.startswith(b"data: "))

        def heard(kind: str) -> dict:
            return next(event for event in events if event["type"] == kind)

        assert heard("attached") == {"type": "attached", "hosts": [], "editors": ["vim"]}
        host = connect(server)
        assert host.call("attach", path=path)["editors"] == ["vim"]
        assert heard("attached")["hosts"] == [{"id": host.id, "kind": "tab"}]
        host.call("publish", path=path, data={})
        heard("edited")
        host.call("save", path=path, bytes=b64(b"1"), revision=sha(file.read_bytes()), note={})
        assert heard("file") == {"type": "file", "revision": sha(b"1"), "by": "page"}
        file.write_bytes(b"22")
        assert heard("file") == {"type": "file", "revision": sha(b"22"), "by": "outside"}

        run = server.ok("execute", path=path, text="pass")["run"]
        assert heard("run")["run"]["id"] == run
        assert [heard("cell")["status"] for _ in range(2)] == ["running", "ok"]
        assert heard("run")["run"]["status"] == "ok"
    until(lambda: host.got("editors") == [{"path": path, "editors": []}])


def test_the_text_of_an_editor_that_stays_away_is_withdrawn(
    start_server: StartServer, connect: Connect
) -> None:
    server = start_server(EDITOR_GONE=0.05)
    (server.root / "a.py").touch()
    host = connect(server, "a.py")
    with server.get("events?path=a.py&client=here", stream=True):
        for client in ("here", "gone"):
            with server.get(f"events?path=a.py&client={client}", stream=True):
                server.ok("sync", path="a.py", client=client, text="unsaved")
        assert until(lambda: host.events("discard")) == [{"kind": "discard", "client": "gone"}]


def test_questions_need_no_host_and_never_wait_for_one_that_hangs(
    server: Server, path: str, connect: Connect
) -> None:
    ask = {"path": path, "code": "ab", "cursor": 2}
    nothing = {"matches": [], "start": 2, "end": 2}
    assert server.ok("states", path=path) == {"open": False, "cells": []}
    assert server.ok("clear", path=path) == {"open": False}
    assert server.ok("inspect", **ask) == {"text": None}
    host = connect(server, path)
    host.script["complete"] = lambda _: {"matches": [{"text": "late"}]}
    host.awake.clear()
    assert server.ok("complete", **ask) == nothing
    assert error_of(server.post("complete", path=path)) == (400, "bad_request")
    assert error_of(server.get("events")) == (400, "bad_request")
