"""Output files: trust, damage, the lease, and following a rename."""

import json
import os
from pathlib import Path
from typing import Any

import nbformat
import pytest

from .conftest import Connect, StartServer
from .host import CallError, Host
from .server import Json, Server, until


def notebook(html: str = "<b>\n1</b>", trusted: bool = True) -> Json:
    output = {"output_type": "display_data", "data": {"text/html": html}, "metadata": {}}
    cell = {"id": "a", "cell_type": "code", "source": "é\nb", "execution_count": 1}
    return {
        "nbformat": 4,
        "nbformat_minor": 5,
        "metadata": {"jupyter_bridge": {"version": 1}},
        "cells": [{**cell, "metadata": {"trusted": trusted}, "outputs": [output]}],
    }


def own(path: str) -> str:
    folder, name = path.rsplit("/", 1)
    return f"{folder}/__outputs__/{name}.ipynb"


def store(host: Host, path: str, content: object, *runs: str) -> Any:
    return host.call("store", path=path, outputs=own(path), own=True, notebook=content, runs=runs)


def follow(host: Host, path: str) -> Any:
    return host.call("follow", path=path, outputs=own(path), own=True)


@pytest.fixture
def stored(server: Server, path: str) -> Path:
    return server.root / own(path)


def test_outputs_come_back_trusted(
    server: Server, path: str, stored: Path, connect: Connect
) -> None:
    host = connect(server, path)
    assert follow(host, path) == {"notebook": None, "history": []}
    assert not stored.parent.exists()
    store(host, path, notebook())

    assert follow(host, path) == {"notebook": notebook()}
    assert stored.read_text() == nbformat.writes(nbformat.read(stored, 4)) + "\n"
    assert "trusted" not in stored.read_text()
    assert sorted(os.listdir(stored.parent)) == [".gitignore", stored.name]
    assert (stored.parent / ".gitignore").read_text() == "*\n"
    written = stored.stat().st_mtime_ns
    store(host, path, notebook())
    assert stored.stat().st_mtime_ns == written


def test_someone_elses_outputs_stay_untrusted(
    server: Server, path: str, stored: Path, connect: Connect
) -> None:
    stored.parent.mkdir()
    stored.write_text(json.dumps(notebook("<script>", trusted=True)))
    host = connect(server, path)
    found = follow(host, path)["notebook"]
    assert found == notebook("<script>", trusted=False)
    store(host, path, found)
    assert follow(host, path)["notebook"] == found


def test_a_pair_gets_no_gitignore(server: Server, path: str, file: Path, connect: Connect) -> None:
    host = connect(server, path)
    for is_own in (False, True):
        pair = path.replace(".py", ".ipynb")
        host.call("store", path=path, outputs=pair, own=is_own, notebook=notebook(), runs=[])
        assert sorted(os.listdir(file.parent)) == ["script.ipynb", "script.py"]
        file.with_suffix(".ipynb").unlink()
    with pytest.raises(CallError, match="bad_request"):
        host.call("store", path=path, outputs=path, own=False, notebook=notebook(), runs=[])


@pytest.mark.parametrize(
    "damage", ['{"cells": [', "[]", json.dumps({**notebook(), "cells": [{"cell_type": "code"}]})]
)
def test_a_damaged_file_is_set_aside(
    server: Server, path: str, stored: Path, connect: Connect, damage: str
) -> None:
    stored.parent.mkdir()
    stored.write_text(damage)
    host = connect(server, path)
    reply = follow(host, path)
    assert (reply["notebook"], reply["warning"]["code"]) == (None, "bad_notebook")
    stored.write_text(damage + " ")
    store(host, path, notebook())
    assert [file.read_text() for file in sorted(stored.parent.glob("*.damaged*"))] == [
        damage,
        damage + " ",
    ]


def test_a_newer_format_is_left_alone(
    server: Server, path: str, stored: Path, connect: Connect
) -> None:
    newer = json.dumps({"metadata": {"jupyter_bridge": {"version": 2}}})
    stored.parent.mkdir()
    stored.write_text(newer)
    host = connect(server, path)
    assert "newer" in follow(host, path)["warning"]["message"]
    with pytest.raises(CallError, match="newer"):
        store(host, path, notebook())
    assert stored.read_text() == newer


def test_only_the_lease_holder_writes(
    server: Server, path: str, stored: Path, connect: Connect
) -> None:
    headless = connect(server, path, kind="headless")
    tab = connect(server, path)
    with pytest.raises(CallError, match="conflict"):
        store(headless, path, notebook())
    with pytest.raises(CallError, match="bad_request"):
        store(tab, path, {"cells": 1})
    assert not stored.exists()
    # What a closing page sends last is still written.
    tab.begin("store", path=path, outputs=own(path), own=True, notebook=notebook(), runs=[])
    tab.socket.send_close()
    until(lambda: headless.got("lease")[-1]["held"])
    assert follow(headless, path)["notebook"] == notebook()


def test_only_a_write_from_outside_must_be_read_first(
    server: Server, path: str, stored: Path, connect: Connect
) -> None:
    headless, tab = connect(server, path, kind="headless"), connect(server, path)
    for host in (headless, tab):
        follow(host, path)
    assert [store(tab, path, notebook(html)) for html in "12"] == [None, None]
    assert follow(headless, path) == {"notebook": notebook("2")}

    stored.write_text(json.dumps(notebook("theirs")))
    assert store(tab, path, notebook("3")) == "replaced"
    assert follow(tab, path) == {"notebook": notebook("theirs", trusted=False), "replaced": True}
    assert store(tab, path, notebook("4")) is None
    tab.call("detach", path=path)
    assert store(headless, path, notebook("5")) == "replaced"
    stored.unlink()
    assert [store(headless, path, notebook(html)) for html in "67"] == [None, None]


def test_a_write_that_overtakes_ours_must_be_read_first(
    start_server: StartServer, connect: Connect
) -> None:
    server = start_server("c.ServerApp.contents_manager_class = doubles.Overtaken")
    path = "a/script.py"
    (server.root / "a").mkdir()
    (server.root / path).touch()
    host = connect(server, path)
    follow(host, path)
    store(host, path, notebook("1"))
    (server.root / f"{own(path)}.next").write_text(json.dumps(notebook("theirs")))
    assert store(host, path, notebook("2")) == "replaced"
    assert follow(host, path) == {"notebook": notebook("theirs", trusted=False), "replaced": True}


def test_a_copy_that_nobody_has_open_needs_no_lease(
    server: Server, path: str, connect: Connect
) -> None:
    copy = path.replace("script", "copy")
    store(connect(server, path), copy, notebook())
    assert follow(connect(server, copy), copy)["notebook"] == notebook()


def test_everything_follows_a_rename(
    server: Server, path: str, file: Path, stored: Path, connect: Connect
) -> None:
    other, host = connect(server, path), connect(server)
    journal = host.call("attach", path=path)["journal"]
    host.call("keep", path=path, data="kept")
    host.call("queued", path=path, run=host.id, kernel="k", client=None, cells=[], lines={})
    store(host, path, notebook())
    (file.parent / "sub").mkdir()
    to = path.replace("script", "sub/renamed")
    assert server.jupyter("PATCH", f"api/contents/{path}", json={"path": to}).ok
    for each in (host, other):
        each.call("move", path=path, to=to, outputs={"from": own(path), "to": own(to)})

    assert (other.got("moved"), host.got("moved")) == ([{"path": path, "to": to}], [])
    assert connect(server).call("attach", path=to)["journal"] == journal
    assert [run["path"] for run in server.get(f"runs?path={to}").json()["runs"]] == [to]
    assert follow(host, to)["notebook"] == notebook()
    assert not stored.exists() and (file.parent / "sub/__outputs__/.gitignore").exists()
    (server.root / to).write_text("changed")
    assert [params["path"] for params in until(lambda: other.got("event"))] == [to]
    assert [event["kind"] for event in host.call("attach", path=path)["events"]] == ["file"]
