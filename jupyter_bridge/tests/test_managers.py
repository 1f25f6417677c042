"""What contents managers do beyond storing bytes: hooks, signatures and jupyter-fs's drives."""

import base64
import hashlib
import json
import os
import signal
import sys
import uuid
from collections.abc import Iterator
from pathlib import Path

import nbformat
import pytest

from .conftest import SCRIPT, Connect, StartServer
from .host import CallError, Host, printed
from .server import PATIENCE, Json, Server, b64, error_of, sha, until
from .test_files import NEW, revisions
from .test_outputs import notebook

#: A notebook's name says what the hooks do to it. They write their calls to `hooks.log`.
HOOKS = """
import json
from tornado.web import HTTPError

def record(*call):
    with open("hooks.log", "a") as stream:
        print(json.dumps(call), file=stream)

def before(model, path, **_):
    record("pre", path, model["type"])
    if model["type"] == "notebook" and "strip" in path:
        model["content"]["cells"][0]["outputs"] = []
    if model["type"] == "notebook" and "refuse" in path:
        raise HTTPError(400, "no outputs here")
    if model["type"] == "notebook" and "damage" in path:
        del model["content"]["cells"]

def after(model, os_path, **_):
    record("post", os_path, model["type"])
    if "fail" in model["name"]:
        raise ValueError("no converter")

c.ContentsManager.pre_save_hook = before
c.ContentsManager.post_save_hook = after
"""

#: `timed://` and `untimed://` stand for remote stores. jupyter-fs cannot use fsspec's `memory://`
#: itself, as that gives the time of creation in another type.
STORES = """
import fsspec
from fsspec.implementations.memory import MemoryFileSystem

class Store(MemoryFileSystem):
    @classmethod
    def _strip_protocol(cls, path):
        return super()._strip_protocol(path.removeprefix(f"{cls.protocol}:/"))

    def info(self, path, **options):
        info = super().info(path, **options)
        created = info.pop("created", None)
        is_timed = created and self.protocol == "timed"
        return {**info, "mtime": created.timestamp()} if is_timed else info

for name in ("timed", "untimed"):
    fsspec.register_implementation(name, type(name, (Store,), {"protocol": name}))
c.ServerApp.contents_manager_class = "jupyterfs.metamanager.MetaManager"
"""

ON_DISK = ["default", "local"]
DRIVES = [*ON_DISK, "timed", "untimed"]


class Drive:
    """A folder of one test's own. It is reached through Jupyter, as a page would."""

    def __init__(self, server: Server, kind: str) -> None:
        self.server = server
        name = hashlib.md5(f"{url_of(kind, server.home)}fsspec".encode()).hexdigest()[:8]
        self.prefix = "" if kind in ("plain", "default") else f"{name}:"
        self.root = server.home / "local" if kind == "local" else server.root
        self.is_on_disk = kind in ("plain", *ON_DISK)
        name = uuid.uuid4().hex[:8]
        self.folder, self.on_disk = self.prefix + name, self.root / name
        self._save(self.folder, {"type": "directory"})

    def _save(self, path: str, model: Json) -> None:
        response = self.server.jupyter("PUT", f"api/contents/{path}", json=model)
        assert response.ok, response.text

    def put(self, name: str, data: bytes) -> str:
        path = f"{self.folder}/{name}"
        self._save(path, {"type": "file", "format": "base64", "content": b64(data)})
        return path

    def read(self, path: str) -> bytes | None:
        response = self.server.jupyter("GET", f"api/contents/{path}?type=file&format=base64")
        return base64.b64decode(response.json()["content"]) if response.ok else None

    def trust(self, path: str) -> None:
        """As `jupyter trust` does."""
        data_dir = str(self.server.data)
        self.is_trusted(path)
        notary = nbformat.sign.NotebookNotary(data_dir=data_dir)
        notary.sign(nbformat.reads(self.read(path).decode(), 4))
        notary.store.close()
        assert self.is_trusted(path)

    def is_trusted(self, path: str) -> bool:
        cells = self.server.jupyter("GET", f"api/contents/{path}").json()["content"]["cells"]
        return all(cell["metadata"]["trusted"] for cell in cells)

    def hook_calls(self) -> list[tuple[str, str]]:
        """Since this was last asked: `pre` or `post`, and the type of the model."""
        log = self.server.home / "hooks.log"
        calls = [json.loads(line) for line in log.read_text().splitlines()]
        log.write_text("")
        return [(when, kind) for when, _, kind in calls]


def url_of(kind: str, home: Path) -> str:
    return f"file://{home}/local" if kind == "local" else f"{kind}://{kind}"


@pytest.fixture(scope="module")
def plain_server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Server]:
    server = Server(tmp_path_factory.mktemp("hooks"), HOOKS)
    yield server
    server.stop()


@pytest.fixture(scope="module")
def fs_server(tmp_path_factory: pytest.TempPathFactory) -> Iterator[Server]:
    home = tmp_path_factory.mktemp("drives")
    (home / "local").mkdir()
    resources = [
        {"name": kind, "url": url_of(kind, home), "type": "fsspec", "auth": "none"}
        for kind in DRIVES[1:]
    ]
    config = f"{HOOKS}{STORES}c.JupyterFs.resources = {resources!r}\n"
    # With hidden files allowed, nothing in jupyter-fs refuses `..`.
    config += "c.ContentsManager.allow_hidden = True\n"
    server = Server(home, config, POLL=0.05, TIMESTAMP_GRAIN=0)
    yield server
    server.stop()
    assert "jupyter_bridge/server/" not in server.log.read_text(), "the log has a traceback of ours"


@pytest.fixture
def drive(request: pytest.FixtureRequest) -> Drive:
    kind = getattr(request, "param", "plain")
    server = request.getfixturevalue("plain_server" if kind == "plain" else "fs_server")
    until(lambda: not server.get("status").json()["hosts"])
    return Drive(server, kind)


def on(*kinds: str) -> pytest.MarkDecorator:
    return pytest.mark.parametrize("drive", kinds, indirect=True)


@pytest.fixture
def ipynb() -> "Notebooks":
    return Notebooks()


class Notebooks:
    """Makes notebooks that no other test has signed, in a layout that Jupyter would not keep."""

    def __init__(self) -> None:
        self._id = uuid.uuid4().hex

    def __call__(self, *shown: str | None, **metadata: object) -> bytes:
        """Each argument is a cell, with the HTML that it shows."""
        cells = [
            {
                **{"id": f"c{index}", "cell_type": "code", "source": "f()", "metadata": metadata},
                "execution_count": None,
                "outputs": notebook(html)["cells"][0]["outputs"] if html else [],
            }
            for index, html in enumerate(shown)
        ]
        head = {"nbformat": 4, "nbformat_minor": 5, "metadata": {"test": self._id, "n": 1.0}}
        return json.dumps({**head, "cells": cells}).encode()


def save_run(host: Host, path: str, old: bytes, new: bytes, made: list[int] | None = None) -> None:
    note = None if made is None else {"made": made}
    host.call("save", path=path, bytes=b64(new), revision=sha(old), note=note, ran=True)


@on("plain", *DRIVES)
def test_a_run_keeps_a_notebook_trusted_and_its_bytes_as_sent(
    drive: Drive, ipynb: Notebooks, connect: Connect
) -> None:
    old, new = ipynb("kept", None), ipynb("kept", "mine")
    path = drive.put("a.ipynb", old)
    drive.trust(path)
    host = connect(drive.server, path)
    drive.hook_calls()
    save_run(host, path, old, new, [1])
    assert drive.read(path) == new and drive.is_trusted(path)
    again = [] if drive.is_on_disk else [("pre", "file")]
    assert drive.hook_calls() == [("pre", "notebook"), *again, ("post", "notebook")]
    assert [(each["revision"], "note" in each) for each in host.events()] == [(sha(new), False)]


@pytest.mark.parametrize(
    ("before", "after", "made", "trusted"),
    [
        ((None, None), ("mine", None), [0], True),
        (("theirs", None), ("mine", None), [0], True),
        (("theirs", None), ("mine", None), None, True),
        (("same", "same"), ("same", "same"), [0, 1], True),
        (("same", "same"), ("same", "same"), [0], False),
        (("theirs", None), ("theirs", "mine"), [1], False),
        (("theirs", None), ("theirs", "mine"), None, False),
        ((None, None), ("pasted", "mine"), [1], False),
        (("theirs",), ("mine", "theirs"), None, False),
    ],
)
def test_an_untrusted_notebook_is_signed_once_all_its_outputs_are_the_users(
    drive: Drive,
    ipynb: Notebooks,
    connect: Connect,
    before: tuple[str | None, ...],
    after: tuple[str | None, ...],
    made: list[int] | None,
    trusted: bool,
) -> None:
    # The file's own claim counts for nothing.
    old, new = ipynb(*before, trusted=True), ipynb(*after, trusted=True)
    path = drive.put("a.ipynb", old)
    save_run(connect(drive.server, path), path, old, new, made)
    assert (drive.read(path), drive.is_trusted(path)) == (new, trusted)


def test_no_other_write_is_signed(drive: Drive, ipynb: Notebooks, connect: Connect) -> None:
    old, synced, saved = ipynb(None), ipynb("synced", trusted=True), ipynb("saved", trusted=True)
    path = drive.put("a.ipynb", old)
    drive.trust(path)
    body = {"path": path, "bytes": b64(synced), "revision": sha(old)}
    drive.server.post("sync", **body, ran=True, note={"made": [0]})
    drive.server.ok("sync", **body)
    assert drive.read(path) == synced and not drive.is_trusted(path)
    host = connect(drive.server, path)
    host.call("save", path=path, bytes=b64(saved), revision=sha(synced), note={"made": [0]})
    assert drive.read(path) == saved and not drive.is_trusted(path)


@on("plain", *DRIVES)
def test_what_a_hook_makes_of_a_notebook_is_written_and_signed(
    drive: Drive, ipynb: Notebooks, connect: Connect
) -> None:
    old = ipynb(None, None)
    path = drive.put("strip.ipynb", old)
    host = connect(drive.server, path)
    save_run(host, path, old, ipynb("secret", "mine"), [0, 1])
    written = drive.read(path)
    assert written.decode() == nbformat.writes(nbformat.reads(ipynb(None, "mine"), 4)) + "\n"
    assert drive.is_trusted(path)
    assert [event["revision"] for event in host.events()] == [sha(written)]

    # The hook leaves nothing new to write, but it is a save all the same.
    drive.hook_calls()
    save_run(host, path, written, ipynb("secret", "mine"), [0, 1])
    assert drive.hook_calls() == [("pre", "notebook"), ("post", "notebook")]


def test_hooks_that_fail(drive: Drive, ipynb: Notebooks, connect: Connect) -> None:
    old, new = ipynb(None), ipynb("mine")
    for name, message in [("refuse", "read_only.*no outputs here"), ("damage", "save hook")]:
        path = drive.put(f"{name}.ipynb", old)
        with pytest.raises(CallError, match=message):
            save_run(connect(drive.server, path), path, old, new)
        assert drive.read(path) == old
    (drive.on_disk / "fail.ipynb").write_bytes(old)
    path = f"{drive.folder}/fail.ipynb"
    save_run(connect(drive.server, path), path, old, new)
    assert drive.read(path) == new


def test_outputs_that_cannot_be_signed_are_saved(
    drive: Drive, ipynb: Notebooks, connect: Connect
) -> None:
    old, new = ipynb(None), ipynb("\ud800")
    path = drive.put("a.ipynb", old)
    save_run(connect(drive.server, path), path, old, new)
    assert drive.read(path) == new


@on("plain", *ON_DISK)
def test_a_run_changes_nothing_of_a_file_but_its_content(
    drive: Drive, ipynb: Notebooks, connect: Connect
) -> None:
    versions = [ipynb(str(number)) for number in range(5)]
    file, path = drive.on_disk / "target.ipynb", f"{drive.folder}/link.ipynb"
    file.write_bytes(versions[0])
    file.chmod(0o640)
    os.utime(file, (1, 1))
    (drive.on_disk / "link.ipynb").symlink_to(file)
    host = connect(drive.server, path)
    save_run(host, path, *versions[:2])
    assert (file.read_bytes(), file.stat().st_mode & 0o777) == (versions[1], 0o640)
    assert file.stat().st_mtime > 1

    drive.on_disk.chmod(0o555)
    save_run(host, path, *versions[1:3])
    drive.on_disk.chmod(0o755)
    os.link(file, drive.on_disk / "twin.ipynb")
    save_run(host, path, *versions[2:4])
    assert (drive.on_disk / "twin.ipynb").read_bytes() == versions[3]

    (drive.on_disk / "twin.ipynb").unlink()
    with pytest.raises(CallError, match="conflict"):
        save_run(host, path, versions[0], versions[4])
    file.chmod(0o444)
    with pytest.raises(CallError, match="read_only"):
        save_run(host, path, *versions[3:5])
    assert file.read_bytes() == versions[3]
    assert sorted(os.listdir(drive.on_disk)) == ["link.ipynb", "target.ipynb"]


def test_a_save_that_overtakes_a_runs_stays(
    start_server: StartServer, ipynb: Notebooks, connect: Connect
) -> None:
    server = start_server("c.ServerApp.contents_manager_class = doubles.Overtaken")
    old, theirs = ipynb(None), ipynb("theirs")
    (server.root / "a.ipynb").write_bytes(old)
    host = connect(server, "a.ipynb")
    (server.root / "a.ipynb.next").write_bytes(theirs)
    with pytest.raises(CallError, match="conflict"):
        save_run(host, "a.ipynb", old, ipynb("mine"))
    assert [each.read_bytes() for each in server.root.iterdir()] == [theirs]


@pytest.mark.skipif(sys.platform != "linux", reason="It sets the limits of another process.")
@pytest.mark.parametrize("killed", [False, True])
def test_a_write_that_stops_halfway_leaves_the_notebook_whole(
    start_server: StartServer, ipynb: Notebooks, connect: Connect, killed: bool
) -> None:
    import resource

    # The system kills a process with this signal when it writes beyond its limit on a file's size.
    # Python ignores the signal, and the write then fails as on a full disk.
    server = start_server("import signal; signal.signal(signal.SIGXFSZ, signal.SIG_DFL)" * killed)
    file, old, new = server.root / "a.ipynb", ipynb(None), ipynb("x" * (2 << 20))
    file.write_bytes(old)
    host = connect(server, "a.ipynb")
    resource.prlimit(server.process.pid, resource.RLIMIT_CORE, (0, 0))
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (1 << 20, 1 << 20))
    reply = host.begin("save", path="a.ipynb", bytes=b64(new), revision=sha(old), ran=True)
    if killed:
        assert server.process.wait(PATIENCE) == -signal.SIGXFSZ
    else:
        assert "disk_full" in str(reply.exception(PATIENCE))
        assert os.listdir(server.root) == ["a.ipynb"]
    assert file.read_bytes() == old


#: As Jupytext's does, this manager writes a script whenever it saves a model of type `notebook`.
PAIRING = """
class Pairing(doubles.AsyncLargeFileManager):
    async def save(self, model, path=""):
        if model["type"] == "notebook":
            await super().save({"type": "file", "format": "text", "content": ""}, "a.py")
        return await super().save(model, path)

c.ServerApp.contents_manager_class = Pairing
"""


def test_a_paired_script_is_left_alone(
    start_server: StartServer, ipynb: Notebooks, connect: Connect
) -> None:
    server = start_server(HOOKS + PAIRING)
    (server.root / "jupytext.toml").write_text('formats = "ipynb,py:percent"')
    (server.root / "a.py").write_bytes(SCRIPT)
    old, new = ipynb(None), ipynb("mine")
    for name, written in [("a.ipynb", new), ("strip/a.ipynb", None)]:
        file = server.root / name
        file.parent.mkdir(exist_ok=True)
        file.write_bytes(old)
        save_run(connect(server, name), name, old, new)
        assert (file.read_bytes() == new) == bool(written) and file.read_bytes() != old
    assert [each.read_bytes() for each in server.root.rglob("*.py")] == [SCRIPT]


def test_jupyter_fs_is_not_loaded_unless_it_is_asked_for(start_server: StartServer) -> None:
    server = start_server(
        "import sys\n"
        "c.ContentsManager.post_save_hook = lambda **_: "
        "open('modules', 'w').write(str([*sys.modules]))"
    )
    server.ok("sync", path="a.py", bytes=b64(SCRIPT))
    modules = (server.home / "modules").read_text()
    assert "jupyter_bridge" in modules and "jupyterfs" not in modules and "fsspec" not in modules


@on(*DRIVES)
def test_sync_and_run_on_a_drive(drive: Drive, connect: Connect) -> None:
    server, path = drive.server, f"{drive.folder}/new/a.py"
    assert error_of(server.post("sync", path=path)) == (404, "not_found")
    assert server.ok("sync", path=path, bytes=b64(SCRIPT))["revision"] == sha(SCRIPT)
    assert error_of(server.post("sync", path=path, bytes=b64(NEW))) == (409, "conflict")
    host = connect(server, kind="headless")
    file = str(drive.on_disk / "new/a.py") if drive.is_on_disk else None
    assert host.call("attach", path=path)["file"] == file
    host.call("follow", path=path, outputs=None, own=True)
    run = server.ok("execute", path=path, text="print(6 * 7)")["run"]
    assert printed(host.run_events(run)) == "42\n"
    server.jupyter("DELETE", f"api/kernels/{host.kernel.id}")

    # These have one size, so only their times or their bytes tell them apart.
    for data in (NEW, SCRIPT):
        for _ in range(3):
            host.call("refresh", path=path)
        drive.put("new/a.py", data)
        revisions(host, data)
    assert server.ok("sync", path=path, bytes="", revision=sha(SCRIPT))["revision"] == sha(b"")
    assert server.jupyter("DELETE", f"api/contents/{path}").ok
    revisions(host, None)


@on(*DRIVES)
@pytest.mark.parametrize("at_top", [False, True])
def test_output_files_on_a_drive(drive: Drive, connect: Connect, at_top: bool) -> None:
    """At the top of a drive, a host takes the drive's name for a part of the file's."""
    start = drive.prefix if at_top else f"{drive.folder}/"
    script, renamed = f"{start}a.py", f"{start}b.py"

    def own(path: str) -> str:
        folder, slash, name = path.rpartition("/")
        return f"{folder}{slash}__outputs__/{name}.ipynb"

    drive.server.ok("sync", path=script, bytes=b64(SCRIPT))
    host = connect(drive.server, script)
    place = {"path": script, "outputs": own(script), "own": True}
    assert host.call("follow", **place)["notebook"] is None
    for html in ("one", "two"):
        host.call("store", **place, notebook=notebook(html), runs=[])
        assert host.call("follow", **place) == {"notebook": notebook(html)}
    if drive.is_on_disk:
        folder = drive.root if at_top else drive.on_disk
        assert (folder / "__outputs__/.gitignore").read_text() == "*\n"

    host.call("move", path=script, to=renamed, outputs={"from": own(script), "to": own(renamed)})
    assert drive.read(f"{start}__outputs__/a.py.ipynb") is None
    assert b"two" in drive.read(f"{start}__outputs__/b.py.ipynb")


@on(*DRIVES)
def test_a_damaged_output_file_on_a_drive_is_set_aside(drive: Drive, connect: Connect) -> None:
    script, pair = drive.put("a.py", SCRIPT), drive.put("a.ipynb", b"{")
    reply = connect(drive.server, script).call("follow", path=script, outputs=pair, own=False)
    assert reply["warning"]["code"] == "bad_notebook"
    assert (drive.read(pair), drive.read(f"{pair}.damaged")) == (None, b"{")


@on(*ON_DISK)
def test_links_lead_no_write_out_of_a_drive(drive: Drive, connect: Connect, tmp_path: Path) -> None:
    (drive.on_disk / "link.py").symlink_to(tmp_path / "a.py")
    (drive.on_disk / "__outputs__").symlink_to(tmp_path)
    response = drive.server.post("sync", path=f"{drive.folder}/link.py", bytes=b64(NEW))
    assert error_of(response) == (403, "read_only")
    # A script that is not on disk can name a pair that is.
    for script in (drive.put("a.py", SCRIPT), Drive(drive.server, "timed").put("a.py", SCRIPT)):
        place = {"path": script, "outputs": f"{drive.folder}/__outputs__/a.py.ipynb", "own": True}
        with pytest.raises(CallError, match="symbolic link"):
            connect(drive.server, script).call("store", **place, notebook=notebook(), runs=[])
    assert os.listdir(tmp_path) == []


@on("local")
def test_paths_that_are_on_no_drive(drive: Drive) -> None:
    def sync(path: str) -> tuple[int, str]:
        return error_of(drive.server.post("sync", path=path, bytes=b64(NEW)))

    assert sync("unknown:a.py") == sync("folder/12:30.py") == (404, "not_found")
    assert sync(f"{drive.prefix}../a.py") == sync(drive.prefix) == (400, "bad_request")
    # jupyter-fs takes a path for an absolute one if it starts with the same text as the root.
    assert sync(f"{drive.prefix}{drive.root}-sibling.py") == (403, "read_only")
    assert not list(drive.server.home.glob("*.py"))
