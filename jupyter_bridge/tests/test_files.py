"""Saves reach hosts whole and in order, and our own writes never damage a file."""

import base64
import json
import os
import shutil
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest

from .conftest import SCRIPT, Connect, StartServer
from .host import CallError, Host
from .server import QUICK, Server, b64, error_of, sha, until

NEW = b"# %%\nx = 2\n\n# %%\nprint(x)\n"


def revisions(host: Host, last: bytes | None) -> list[str | None]:
    """The revisions that the host has heard of, once that of `last` is the newest."""

    def heard() -> list[str | None]:
        found = [event["revision"] for event in host.events("file")]
        return found if found[-1:] == [None if last is None else sha(last)] else []

    return until(heard)


def write_and_rename(file: Path, data: bytes) -> None:
    file.with_suffix(".new").write_bytes(data)
    file.with_suffix(".new").replace(file)


def back_up_and_write(file: Path, data: bytes) -> None:
    file.rename(file.with_suffix(".old"))
    file.write_bytes(data)
    file.chmod(0o644)


def replace_folder(file: Path, data: bytes) -> None:
    shutil.rmtree(file.parent)
    file.parent.mkdir()
    file.write_bytes(data)


@pytest.mark.parametrize(
    "save", [Path.write_bytes, write_and_rename, back_up_and_write, replace_folder]
)
def test_a_save_is_one_event_without_polling(
    server: Server, path: str, file: Path, connect: Connect, save: Callable[[Path, bytes], object]
) -> None:
    host = connect(server, path)
    for data in (NEW, SCRIPT):
        save(file, data)
        revisions(host, data)
    assert revisions(host, SCRIPT) == [sha(NEW), sha(SCRIPT)]


def test_a_symbolic_link_is_followed(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    link = file.parent / "links" / "link.py"
    link.parent.mkdir()
    link.symlink_to(file)
    host = connect(server, path.replace("script.py", "links/link.py"))
    write_and_rename(file, NEW)
    assert revisions(host, NEW) == [sha(NEW)]
    server.ok("sync", path=path.replace("script.py", "links/link.py"), bytes="", revision=sha(NEW))
    assert link.is_symlink() and file.read_bytes() == b""


def test_touch_is_no_event_but_chmod_is(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    host = connect(server, path)
    file.touch()
    file.write_bytes(SCRIPT)
    host.call("refresh", path=path)
    assert host.events() == []
    file.chmod(0o444)
    assert [event["writable"] for event in until(host.events)] == [False]


def test_a_command_waits_for_a_save_in_progress_and_not_for_a_finished_one(
    start_server: StartServer, connect: Connect, background: ThreadPoolExecutor
) -> None:
    # With no end to the waits, a wrong one fails the request, however slow the machine is.
    server = start_server(HOLD=3600, SETTLE=3600)
    for number, part in enumerate([None, b"", SCRIPT[:9], NEW[:14]]):
        file = server.root / f"{number}.py"
        file.write_bytes(SCRIPT)
        host = connect(server, file.name)
        file.unlink()
        with open(os.devnull if part is None else file, "wb", buffering=0) as stream:
            stream.write(part or b"")
            sync = background.submit(server.ok, "sync", path=file.name)
            # The unfinished file is there for as long as these take.
            for _ in range(10):
                server.get("status")
            stream.write(NEW[len(part or b"") :])
        if part is None:
            file.write_bytes(NEW)
        assert sync.result()["revision"] == sha(file.read_bytes())
        assert [event["kind"] for event in host.events()] == ["file", "sync"]

    for length in range(10, 2, -1):
        write_and_rename(file, NEW[:length])
        assert server.ok("sync", path=file.name)["revision"] == sha(NEW[:length])


@pytest.mark.parametrize("final", [None, b"", SCRIPT[:9]])
def test_a_doubtful_state_that_stays_is_reported(
    server: Server, path: str, file: Path, connect: Connect, final: bytes | None
) -> None:
    host = connect(server, path)
    began = time.monotonic()
    if final is None:
        file.unlink()
    else:
        file.write_bytes(final)
    assert len(revisions(host, final)) == 1
    assert time.monotonic() - began >= QUICK["HOLD"]


def test_a_rewrite_that_keeps_size_and_time_is_seen(server: Server, path: str, file: Path) -> None:
    before = file.stat()
    server.ok("sync", path=path)
    file.write_bytes(NEW)
    os.utime(file, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert server.ok("sync", path=path)["revision"] == sha(NEW)


def test_a_notebook_comes_without_outputs(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    output = {"output_type": "stream", "name": "stdout", "text": "x" * (9 << 20)}
    cell = {"cell_type": "code", "source": "1", "outputs": [output], "execution_count": 1}
    data = json.dumps({"cells": [cell], "nbformat": 4}).encode()
    notebook = file.with_suffix(".ipynb")
    notebook.write_bytes(data)
    host = connect(server)
    (event,) = host.call("attach", path=path.replace(".py", ".ipynb"))["events"]
    assert event["revision"] == sha(data)
    cells = json.loads(base64.b64decode(event["bytes"]))["cells"]
    assert cells == [{**cell, "outputs": [], "execution_count": None}]

    began = time.monotonic()
    notebook.write_bytes(b'{"metadata": ')
    assert [event["bytes"] for event in until(host.events)] == [b64(b'{"metadata": ')]
    assert time.monotonic() - began >= QUICK["HOLD"]


def test_files_that_cannot_be_had(server: Server, path: str, file: Path, connect: Connect) -> None:
    file.chmod(0o200)
    assert error_of(server.post("sync", path=path)) == (403, "unauthorized")
    # Still unreadable, so the size alone must decide.
    os.truncate(file, (8 << 20) + 1)
    assert error_of(server.post("execute", path=path)) == (413, "too_large")
    event = connect(server).call("attach", path=path)["events"][-1]
    assert (event["bytes"], event["error"]["code"]) == (None, "too_large")
    os.mkfifo(file.with_name("pipe.py"))
    assert error_of(server.post("sync", path=path.replace("script", "pipe")))[1] == "bad_request"


def test_a_hosts_save_is_conditional(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    host = connect(server, path)
    host.call("save", path=path, bytes=b64(SCRIPT[:9]), revision=sha(SCRIPT), note={"n": 1})
    assert [(e["revision"], e["note"]) for e in host.events()] == [(sha(SCRIPT[:9]), {"n": 1})]

    file.write_bytes(NEW)
    with pytest.raises(CallError, match="conflict"):
        host.call("save", path=path, bytes=b64(b"lost"), revision=sha(SCRIPT[:9]), note=2)
    assert host.events()[1:] == [
        {"kind": "file", "revision": sha(NEW), "bytes": b64(NEW), "writable": True}
    ]
    assert file.read_bytes() == NEW
    assert os.listdir(file.parent) == ["script.py"]


def test_a_clients_save_is_conditional(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    host = connect(server, path)
    stale = server.post("sync", path=path, bytes=b64(NEW))
    assert error_of(stale) == (409, "conflict")
    assert (stale.json()["revision"], stale.json()["bytes"]) == (sha(SCRIPT), b64(SCRIPT))
    for _ in ("first", "repeated"):
        reply = server.ok("sync", path=path, bytes=b64(NEW), revision=sha(SCRIPT), client="vim")
        assert reply["revision"] == sha(file.read_bytes()) == sha(NEW)
    assert host.events()[1:] == [{"kind": "sync", "client": "vim", "text": None}] * 2

    server.ok("sync", path=path.replace("script", "new/deep/a"), bytes=b64(NEW), revision=None)
    assert (file.parent / "new/deep/a.py").read_bytes() == NEW


def test_of_simultaneous_saves_one_wins(
    server: Server, path: str, file: Path, background: ThreadPoolExecutor
) -> None:
    def save(data: bytes) -> int:
        return server.post("sync", path=path, bytes=b64(data), revision=sha(SCRIPT)).status_code

    versions = [str(number).encode() for number in range(6)]
    statuses = list(background.map(save, versions))
    assert sorted(statuses) == [200] + [409] * 5
    assert file.read_bytes() == versions[statuses.index(200)]


def test_a_save_that_overtakes_ours_stays(start_server: StartServer, connect: Connect) -> None:
    server = start_server("c.ServerApp.contents_manager_class = doubles.Overtaken")
    file, theirs = server.root / "a.py", server.root / "a.py.next"
    file.write_bytes(SCRIPT)
    host = connect(server, "a.py")
    theirs.write_bytes(NEW)
    with pytest.raises(CallError, match="conflict"):
        host.call("save", path="a.py", bytes=b64(b"ours"), revision=sha(SCRIPT), note=1)
    assert file.read_bytes() == NEW
    # The same bytes, saved again, are no conflict.
    theirs.write_bytes(NEW)
    host.call("save", path="a.py", bytes=b64(b"ours"), revision=sha(NEW), note=2)
    assert (file.read_bytes(), theirs.exists()) == (b"ours", False)


def test_read_only_files_and_folders(server: Server, path: str, file: Path) -> None:
    file.chmod(0o444)
    response = server.post("sync", path=path, bytes=b64(NEW), revision=sha(SCRIPT))
    assert error_of(response) == (403, "read_only")
    file.parent.chmod(0o555)
    assert error_of(server.post("sync", path=path + "x", bytes=b64(NEW))) == (403, "read_only")
    file.parent.chmod(0o755)
    assert file.read_bytes() == SCRIPT


def test_a_manager_without_a_disk(start_server: StartServer, connect: Connect) -> None:
    server = start_server("c.ServerApp.contents_manager_class = doubles.MemoryContents", POLL=0.05)
    server.ok("sync", path="deep/a.py", bytes=b64(SCRIPT))
    host = connect(server)
    assert host.call("attach", path="deep/a.py")["file"] is None
    model = {"type": "file", "format": "base64", "content": b64(NEW + b"\n")}
    assert server.jupyter("PUT", "api/contents/deep/a.py", json=model).ok
    assert revisions(host, NEW + b"\n") == [sha(NEW + b"\n")]

    notebook = {"nbformat": 4, "nbformat_minor": 5, "metadata": {}, "cells": []}
    outputs = {"path": "deep/a.py", "outputs": "deep/__outputs__/a.py.ipynb", "own": True}
    host.call("store", **outputs, notebook=notebook, runs=[])
    assert host.call("follow", **outputs) == {"notebook": notebook}
    assert os.listdir(server.root) == []


def test_polling_stands_in_for_a_watcher_that_cannot_start(
    start_server: StartServer, connect: Connect
) -> None:
    server = start_server(
        "c.ServerApp.contents_manager_class = "
        "'jupyter_server.services.contents.filemanager.FileContentsManager'\n"
        "doubles.exhaust_watches()",
        POLL=0.05,
    )
    host = connect(server, "a.py")
    (server.root / "a.py").write_bytes(NEW)
    revisions(host, NEW)
    host.call("save", path="a.py", bytes=b64(SCRIPT), revision=sha(NEW), note=None)
    assert (server.root / "a.py").read_bytes() == SCRIPT
    assert server.log.read_text().count("polled instead") == 1
