"""Symbolic links are read as Jupyter reads them, but lead no write astray."""

import json
import os
from pathlib import Path

import pytest

from .conftest import SCRIPT, Connect
from .host import CallError
from .server import Server, b64, error_of, sha
from .test_outputs import follow, notebook, own, store

THEIRS = json.dumps(notebook("theirs"))


@pytest.fixture
def outside(tmp_path: Path) -> Path:
    """A folder beyond the server's root."""
    return tmp_path


def tree(folder: Path) -> dict[Path, bytes | None]:
    return {each: each.read_bytes() if each.is_file() else None for each in folder.rglob("*")}


def test_a_linked_project_works_in_the_page(
    server: Server, path: str, file: Path, outside: Path, connect: Connect
) -> None:
    (outside / "a.py").write_bytes(SCRIPT)
    (file.parent / "project").symlink_to(outside)
    linked = path.replace("script.py", "project/a.py")
    host = connect(server, linked)
    assert server.ok("sync", path=linked)["revision"] == sha(SCRIPT)
    host.call("save", path=linked, bytes=b64(b"2"), revision=sha(SCRIPT))
    store(host, linked, notebook())
    assert (outside / "a.py").read_bytes() == b"2"
    assert (outside / "__outputs__/a.py.ipynb").is_file()
    assert follow(host, linked) == {"notebook": notebook()}


@pytest.mark.parametrize("command", ["sync", "execute"])
@pytest.mark.parametrize(
    "name", ["file.py", "dangling.py", "folder/a.py", "folder/new/b.py", "hidden.py", "script.py"]
)
def test_a_clients_write_stays_in_the_root(
    server: Server, path: str, file: Path, outside: Path, command: str, name: str
) -> None:
    here = file.parent
    for each in (outside / "a.py", here / ".private"):
        each.write_bytes(SCRIPT)
    (here / "file.py").symlink_to(outside / "a.py")
    (here / "dangling.py").symlink_to(outside / "new.py")
    (here / "folder").symlink_to(outside)
    (here / "hidden.py").symlink_to(".private")
    # Jupyter keeps its backup under this name while it writes.
    (here / ".~script.py").symlink_to(outside / "backup")
    before = tree(outside), tree(here)
    for revision in (None, sha(SCRIPT), sha(b"stale")):
        body = {"path": path.replace("script.py", name), "bytes": b64(b"2"), "revision": revision}
        response = server.post(command, **body)
        assert error_of(response) == (403, "read_only")
        assert set(response.json()) == {"error"}
    assert (tree(outside), tree(here)) == before


@pytest.mark.parametrize(
    ("link", "target"),
    [
        ("__outputs__", "{outside}"),
        ("__outputs__", ".hidden"),
        ("__outputs__/script.py.ipynb", "{outside}/script.py.ipynb"),
        ("__outputs__/script.py.ipynb", "{outside}/new.ipynb"),
        ("__outputs__/script.py.ipynb", "../script.py"),
        ("__outputs__/script.py.ipynb", "../conftest.py"),
        ("__outputs__/.~script.py.ipynb", "{outside}/backup"),
    ],
)
def test_an_output_file_is_not_led_astray(
    server: Server, path: str, file: Path, outside: Path, connect: Connect, link: str, target: str
) -> None:
    here = file.parent
    (outside / "script.py.ipynb").write_text(THEIRS)
    (here / ".hidden").mkdir()
    (here / link).parent.mkdir(exist_ok=True)
    (here / link).symlink_to(target.format(outside=outside))
    before = tree(outside), tree(here)
    host = connect(server, path)
    reply = follow(host, path)
    assert reply["notebook"] is None and "symbolic link" in reply["warning"]["message"]
    with pytest.raises(CallError, match="symbolic link"):
        store(host, path, notebook())
    assert (tree(outside), tree(here)) == before


@pytest.mark.parametrize("linked", ["__outputs__", "sub/__outputs__"])
def test_a_rename_moves_no_output_file_in_or_out(
    server: Server, path: str, file: Path, outside: Path, connect: Connect, linked: str
) -> None:
    (file.parent / "sub").mkdir()
    (file.parent / linked).symlink_to(outside)
    stored = server.root / own(path)
    stored.parent.mkdir(exist_ok=True)
    stored.write_text(THEIRS)
    before = tree(outside)
    to = path.replace("script", "sub/renamed")
    with pytest.raises(CallError, match="symbolic link"):
        connect(server, path).call(
            "move", path=path, to=to, outputs={"from": own(path), "to": own(to)}
        )
    assert tree(outside) == before and stored.read_text() == THEIRS


def test_a_pair_that_is_no_notebook_is_never_overwritten(
    server: Server, path: str, file: Path, connect: Connect
) -> None:
    pair, target = file.with_suffix(".ipynb"), file.with_name("notes.ipynb")
    target.write_text("no notebook")
    pair.symlink_to(target)
    outputs = path.replace(".py", ".ipynb")
    host = connect(server, path)
    host.call("store", path=path, outputs=outputs, own=False, notebook=notebook(), runs=[])
    assert target.read_text() == "no notebook"
    assert os.readlink(f"{pair}.damaged") == str(target) and not pair.is_symlink()
