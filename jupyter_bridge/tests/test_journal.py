"""Every host gets the same events in the same order, from a journal of bounded size."""

import stat
from pathlib import Path

import pytest

from .conftest import SCRIPT, Connect, StartServer
from .host import CallError
from .server import PATIENCE, Json, Server, b64, sha, until


def outline(events: list[Json]) -> list[object]:
    return [event.get("text") or event.get("revision") or event["kind"] for event in events]


def test_a_new_journal_starts_with_the_file(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    attachment = connect(server).call("attach", path=path)
    assert attachment.pop("journal")
    assert attachment == {
        "state": None,
        "events": [
            {"kind": "file", "revision": sha(SCRIPT), "bytes": b64(SCRIPT), "writable": True}
        ],
        "seeded": False,
        "file": str(file),
        "lease": True,
        "editors": [],
    }


def test_only_the_first_host_seeds(server: Server, path: str, connect: Connect) -> None:
    server.ok("sync", path=path, text="early")
    one = connect(server).call("attach", path=path, seed="one")
    two = connect(server).call("attach", path=path, seed="two")
    assert (one["seeded"], two["seeded"]) == (True, False)
    assert one["state"] == two["state"] == "one"
    assert outline(one["events"]) == outline(two["events"]) == [sha(SCRIPT), "early"]


def test_calls_keep_their_order_without_waiting(
    server: Server, path: str, connect: Connect
) -> None:
    other, host = connect(server, path), connect(server)
    big = "é" * (3 << 20)
    host.begin("attach", path=path)
    for data in (1, big, 3):
        host.begin("publish", path=path, data=data)
    host.call("relay", path=path, data="aside")

    until(lambda: other.got("relay") == [{"path": path, "data": "aside"}])
    expected = [{"kind": "host", "host": host.id, "data": data} for data in (1, big, 3)]
    assert host.events() == other.events() == expected
    assert "journal" in host.frames[1]["result"]
    assert host.got("relay") == []
    host.call("detach", path=path)
    with pytest.raises(CallError, match="not attached"):
        host.call("publish", path=path, data=4)


def test_only_unseen_events_are_compacted(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    host = connect(server, path)
    server.ok("sync", path=path, text="seen 1")
    server.ok("sync", path=path, text="seen 2")
    host.call("detach", path=path)
    for version, client, text, sequence in [
        (b"1", "vim", "old", 1),
        (b"2", "vim", "newest", 3),
        (b"3", "vim", "late", 2),
        (b"4", "emacs", "withdrawn", 1),
    ]:
        file.write_bytes(version)
        server.ok("sync", path=path, client=client, text=text, sequence=sequence)
    server.ok("sync", path=path, client="emacs", discard=True)
    file.write_bytes(b"5")

    assert outline(host.call("attach", path=path)["events"]) == [
        *[sha(SCRIPT), "seen 1", "seen 2"],
        *[sha(b"2"), "newest", sha(b"4"), "discard", sha(b"5")],
    ]


def test_a_checkpoint_replaces_the_events_before_the_call(
    server: Server, path: str, connect: Connect
) -> None:
    host = connect(server, path)

    def checkpoint(_: Json) -> str:
        host.call("publish", path=path, data="after")
        del host.script["checkpoint"]
        return "state"

    host.script["checkpoint"] = checkpoint
    for number in range(63):
        host.call("publish", path=path, data=number)
    attachment = until(lambda: (a := host.call("attach", path=path))["state"] and a)
    assert attachment["state"] == "state"
    assert [event["data"] for event in attachment["events"]] == ["after"]


def test_a_journal_that_starts_again_keeps_the_settings(
    start_server: StartServer, connect: Connect
) -> None:
    server = start_server(JOURNAL_EVENTS=8)
    (server.root / "jupytext.toml").write_text('formats = "ipynb,py"')
    (server.root / "a.py").write_text("1")
    host = connect(server)
    first = host.call("attach", path="a.py")
    host.call("detach", path="a.py")
    for number in range(20):
        server.ok("sync", path="a.py", text=str(number), client=f"editor {number}")
    again = host.call("attach", path="a.py")
    assert again["journal"] != first["journal"]
    assert again["events"][0]["settings"] == {"formats": "ipynb,py"}


def test_bounds(start_server: StartServer, connect: Connect) -> None:
    server = start_server(JOURNAL_EVENTS=8, IDLE_JOURNALS=2, CHECKPOINT_QUIET=0.05)
    quiet = connect(server)
    quiet.script["checkpoint"] = lambda _: "state"
    first = quiet.call("attach", path="a.py")
    until(lambda: quiet.got("checkpoint"))
    until(lambda: quiet.call("attach", path="a.py")["state"] == "state")

    quiet.call("keep", path="a.py", data={"conflict": 1})
    quiet.call("detach", path="a.py")
    assert quiet.call("attach", path="a.py")["journal"] == first["journal"]
    quiet.call("detach", path="a.py")
    for name in ("b.py", "c.py"):
        server.ok("sync", path=name, text="unsaved words")
    again = quiet.call("attach", path="a.py")
    assert again["journal"] != first["journal"]
    assert again["events"][1:] == [{"kind": "kept", "data": {"conflict": 1}}]

    private = server.data / "jupyter-bridge"
    for entry in (private, *private.rglob("*")):
        assert stat.S_IMODE(entry.stat().st_mode) == (0o700 if entry.is_dir() else 0o600)
        assert entry.is_dir() or b"unsaved words" not in entry.read_bytes()
    quiet.call("keep", path="a.py", data=None)
    assert not list(private.rglob("*.json"))

    frozen = connect(server)
    old = frozen.call("attach", path="d.py")
    frozen.awake.clear()
    for number in range(16):
        frozen.begin("publish", path="d.py", data=number)
    assert frozen.closed.wait(PATIENCE)
    new = connect(server).call("attach", path="d.py")
    assert new["journal"] != old["journal"]
    assert new["events"] == old["events"]
