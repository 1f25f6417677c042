"""Commands reach the right host, once, in order, and never hang."""

import threading
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
import requests

from .conftest import SCRIPT, Connect
from .host import CallError, Host, printed
from .server import PATIENCE, PREFIX, Json, Server, error_of, sha, until


def without_kernel(host: Host) -> Host:
    """Have the host report runs of no cells, which need no kernel."""

    def execute(params: Json) -> Json:
        names = {"path": params["path"], "run": params["run"], "client": params["client"]}
        host.begin("queued", **names, kernel="none", cells=[], lines={})
        return {"conflicts": [], "text": host.id}

    host.script.update(prepare=lambda _: None, execute=execute)
    return host


def test_execute_opens_prepares_runs_and_streams(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    host = connect(server)
    reply = server.ok("execute", path=path, text="print('hello')\n\n \n\n6 * 7", line=1)

    assert host.claims == [("open", True), ("prepare", True), ("execute", True)]
    assert host.got("execute")[0]["line"] == 1
    assert (reply["open"], reply["revision"], len(reply["cells"])) == (True, sha(SCRIPT), 3)
    events = [event for _, event in server.events(reply["run"])]
    assert [(event["type"], event.get("status") or event.get("msg_type")) for event in events] == [
        ("queued", None),
        *[("cell", "running"), ("message", "stream"), ("cell", "ok")],
        *[("cell", "running"), ("message", "execute_result"), ("cell", "ok")],
        ("end", None),
    ]
    assert printed(events) == "hello\n"
    run = server.finished(reply["run"])
    assert run == events[-1]["run"]
    assert [cell["execution_count"] for cell in run["cells"]] == [1, None, 2]
    assert server.get(f"runs?path={path}").json() == {"runs": [{**run, "stored": False}]}
    (notebook,) = server.get("status").json()["notebooks"]
    assert (notebook["path"], notebook["hosts"]) == (path, [host.id])
    assert notebook["kernel"]["id"] == run["kernel"]
    assert file.read_bytes() == SCRIPT


def test_events_are_compressed_only_for_a_client_that_takes_nothing_else(
    server: Server, path: str, connect: Connect
) -> None:
    connect(server)
    route = f"runs/{server.ok('execute', path=path, text='print(1)', line=1)['run']}/events"
    plain, packed = (
        server.get(route, headers={"Accept-Encoding": taken})
        for taken in ("gzip, deflate", "deflate")
    )
    assert [each.headers.get("Content-Encoding") for each in (plain, packed)] == [None, "deflate"]
    assert packed.text == plain.text
    assert "event: end" in plain.text


def test_with_no_host(server: Server, path: str) -> None:
    assert server.ok("sync", path=path) == {"open": False, "revision": sha(SCRIPT), "conflicts": []}
    assert server.ok("sync", path=path + "x", text="1")["revision"] is None
    assert error_of(server.post("sync", path=path + "x")) == (404, "not_found")
    for command in ("execute", "open"):
        assert error_of(server.post(command, path=path)) == (503, "no_host")
    for command in ("interrupt", "restart", "shutdown"):
        assert error_of(server.post(command, path=path)) == (409, "no_kernel")


def test_sync_opens_nothing_but_open_does(server: Server, path: str, connect: Connect) -> None:
    host = connect(server)
    assert server.ok("sync", path=path, text="1")["open"] is False
    assert host.claims == []
    assert server.ok("open", path=path) == {"open": True}
    assert server.ok("sync", path=path, text="1")["open"] is True


def test_the_focused_tab_answers_and_holds_the_lease(
    server: Server, path: str, connect: Connect
) -> None:
    early, late = connect(server, path), connect(server, path)
    headless = connect(server, path, kind="headless")
    assert server.ok("sync", path=path, text="1", line=3)["text"] == late.id
    assert late.got("synced") == [{"path": path, "client": "default", "text": "1", "line": 3}]
    early.call("focus")
    assert server.ok("sync", path=path, text="2")["text"] == early.id
    assert [lease["held"] for lease in early.got("lease")] == [False, True]
    early.close()
    late.call("detach", path=path)
    until(lambda: headless.got("lease") == [{"path": path, "held": True}])
    assert [event["text"] for event in headless.events("sync")] == ["1", "2"]


def test_a_frozen_host_is_passed_over_and_its_late_claim_refused(
    server: Server, path: str, connect: Connect
) -> None:
    other = without_kernel(connect(server, path))
    frozen = without_kernel(connect(server, path))
    frozen.awake.clear()
    reply = server.ok("execute", path=path)

    assert reply["text"] == other.id
    assert server.finished(reply["run"])["status"] == "ok"
    hosts = server.get("status").json()["hosts"]
    assert [(h["id"], h["responsive"]) for h in hosts] == [(other.id, True), (frozen.id, False)]
    assert other.got("lease")[-1]["held"]
    frozen.awake.set()
    assert until(lambda: frozen.claims) == [("prepare", False)]
    assert server.ok("sync", path=path)["text"] == frozen.id


def test_an_unattached_host_takes_over_from_frozen_ones(
    server: Server, path: str, connect: Connect
) -> None:
    connect(server, path).awake.clear()
    spare = without_kernel(connect(server, kind="headless"))
    assert server.ok("execute", path=path)["text"] == spare.id


def test_a_busy_hosts_late_answer_to_a_sync_counts(
    server: Server, path: str, connect: Connect, background: ThreadPoolExecutor
) -> None:
    frozen, busy = connect(server, path), connect(server, path)
    frozen.awake.clear()
    busy.awake.clear()
    reply = background.submit(server.ok, "sync", path=path)
    until(lambda: frozen.got("synced"))
    busy.awake.set()
    assert reply.result()["text"] == busy.id


@pytest.mark.parametrize("command", ["sync", "execute"])
def test_nobody_answers(server: Server, path: str, connect: Connect, command: str) -> None:
    connect(server, path).awake.clear()
    assert error_of(server.post(command, path=path)) == (503, "no_host")


def test_a_claim_is_refused_once_the_client_has_gone(
    server: Server, path: str, connect: Connect
) -> None:
    host = without_kernel(connect(server, path))
    host.awake.clear()
    with pytest.raises(requests.Timeout):
        server.jupyter("POST", PREFIX + "execute", json={"path": path}, timeout=0.3)
    assert server.get("status").json()["hosts"][0]["responsive"]
    host.awake.set()
    assert until(lambda: host.claims) == [("prepare", False)]


def test_a_command_is_granted_once_and_only_to_its_host(
    server: Server, path: str, connect: Connect
) -> None:
    other, host = connect(server), connect(server, path)
    answers: list[bool] = []
    host.script["open"] = lambda params: answers.extend(
        each.call("claim", command=params["command"]) for each in (other, host)
    )
    server.ok("open", path=path)
    assert (host.claims, answers) == ([("open", True)], [False, False])


def test_a_granted_execute_goes_to_no_other_host(
    server: Server, path: str, connect: Connect
) -> None:
    other = without_kernel(connect(server, path))
    dying = without_kernel(connect(server, path))
    dying.script["execute"] = lambda _: dying.close()
    assert error_of(server.post("execute", path=path)) == (503, "no_host")
    assert other.claims == []


def test_a_hosts_error_reaches_the_client(server: Server, path: str, connect: Connect) -> None:
    error = {"code": "no_such_cell", "message": "No cell 9.", "hint": "List the cells."}

    def refuse(_: Json) -> None:
        raise CallError(error)

    without_kernel(connect(server, path)).script["execute"] = refuse
    response = server.post("execute", path=path, cells=[9])
    assert (response.status_code, response.json()) == (404, {"error": error})


def test_a_slow_command_holds_up_only_later_commands_to_its_notebook(
    server: Server, path: str, connect: Connect, background: ThreadPoolExecutor
) -> None:
    host = without_kernel(connect(server, path))
    started = threading.Event()
    host.script["prepare"] = lambda _: started.wait(PATIENCE)
    execute = background.submit(server.ok, "execute", path=path, text="first")
    until(lambda: host.claims)
    sync = background.submit(server.ok, "sync", path=path, text="second")

    host.call("publish", path=path, data=1)
    host.call("refresh", path=path)
    assert server.ok("sync", path=path + "x", text="")["open"] is False
    assert error_of(server.post("interrupt", path=path)) == (409, "no_kernel")
    assert [event["text"] for event in host.events("sync")] == ["first"]
    started.set()
    assert execute.result()["run"] and sync.result()["open"]
    methods = [frame["method"] for frame in host.frames if "method" in frame]
    assert methods == ["event", "prepare", "event", "execute", "event", "synced"]


def test_a_second_socket_replaces_the_first(server: Server, path: str, connect: Connect) -> None:
    old = connect(server, path, name="same")
    new = connect(server, name="same")
    assert old.closed.wait(PATIENCE)
    assert new.call("attach", path=path)["lease"]
    assert len(server.get("status").json()["hosts"]) == 1


def test_restart_and_shutdown_go_to_an_attached_host(
    server: Server, path: str, connect: Connect
) -> None:
    kernel = server.start_kernel(path)
    host = connect(server, path)
    host.script.update(restart=lambda _: None, shutdown=lambda _: None)
    assert server.ok("restart", path=path) == server.ok("shutdown", path=path) == {"kernel": kernel}
    assert host.claims == [("restart", True), ("shutdown", True)]
    assert server.jupyter("GET", f"api/kernels/{kernel}").ok


@pytest.mark.parametrize(
    ("body", "named"),
    [
        ({}, "`path`"),
        ({"path": 1}, "`path`"),
        ({"path": "a.py", "quick": True}, "`quick`"),
        ({"path": "a.py", "fresh": True, "stale": True}, "`fresh`"),
        ({"path": "a.py", "line": 0}, "`line`"),
        ({"path": "a.py", "line": True}, "`line`"),
        ({"path": "a.py", "cells": [0, None]}, "`cells.1`"),
        ({"path": "a.py", "scope": "some"}, "`scope`"),
        ({"path": "a.py", "bytes": "%%%"}, "`bytes`"),
        ({"path": "a.py", "discard": True, "text": ""}, "`discard`"),
        ({"path": "a.py", "code": "", "cells": []}, "`code`"),
        ([], "object"),
    ],
)
def test_a_bad_field_is_named(server: Server, body: object, named: str) -> None:
    response = server.jupyter("POST", PREFIX + "execute", json=body)
    assert error_of(response) == (400, "bad_request")
    assert named in response.json()["error"]["message"]


def test_malformed_and_oversized_requests(server: Server, path: str) -> None:
    for data in (b"", b"{", b"\xff", b"[" * 100_000):
        assert error_of(server.jupyter("POST", PREFIX + "sync", data=data)) == (400, "bad_request")
    huge = server.jupyter("POST", PREFIX + "sync", data=b" " * ((64 << 20) + 1))
    assert error_of(huge) == (413, "too_large")
    assert error_of(server.post("sync", path=path, text="x" * ((8 << 20) + 1)))[1] == "too_large"
    for route in ("runs", "runs/x?wait=soon", "runs/x?wait=-1", "host"):
        assert error_of(server.get(route)) == (400, "bad_request")
    for route in ("runs/x", "runs/x/events", "nothing"):
        assert error_of(server.get(route)) == (404, "not_found")
    assert error_of(server.get("sync")) == (405, "bad_request")


def test_questions_at_the_same_time_keep_all_that_they_tell_of_a_file(
    server: Server, path: str, background: ThreadPoolExecutor
) -> None:
    for turn in range(20):
        server.ok("interpreter", path=path, named="none")
        asked = [
            background.submit(server.ok, "interpreter", path=path, **facts)
            for facts in ({"active": f"/none/{turn}"}, {"named": "python3"})
        ]
        assert all(each.result() for each in asked)
        assert server.ok("interpreter", path=path)["reason"] == "named"
