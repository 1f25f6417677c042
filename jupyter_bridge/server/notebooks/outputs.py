"""Output files: ordinary notebooks under Jupyter's trust rules.

`read` and `write` serve hosts that pass whole files. Others use the archive in `results`.
"""

import asyncio
import contextlib
import itertools
import json
import posixpath
import weakref
from pathlib import Path
from typing import Any, NamedTuple

import nbformat
from nbformat.v4.rwbase import rejoin_lines, strip_transient

from .. import protocol
from ..errors import BridgeError, bad_request, read_only, write_failure
from ..files.contents import Content, Files, is_ipynb
from ..files.snapshot import revision_of
from ..hosts.host import Host
from ..wire import loads

#: For each host that has asked for the file; None if there was none.
Revisions = dict[Host, str | None]


class OutputRevisions(NamedTuple):
    """The revision of an output file that each host has read. Use it under the file's lock."""

    revisions: Revisions
    host: Host

    def lacks(self, revision: str) -> bool:
        """Whether something else has written the file since the host read it."""
        return self.revisions.get(self.host, revision) != revision

    def read(self, revision: str | None) -> None:
        self.revisions[self.host] = revision

    def wrote(self, old: str | None, new: str) -> None:
        """Hosts hear of each other's runs and clears, so those that were level stay level."""
        for host, revision in self.revisions.items():
            if old in (None, revision):
                self.revisions[host] = new


_nbformat: Any = nbformat


def as_node(value: Any) -> Any:
    """A copy of `value` as nbformat holds a notebook in memory; None if it is no notebook."""
    try:
        if value["nbformat"] != 4 or not isinstance(value["cells"], list):
            return None
        node = rejoin_lines(_nbformat.from_dict(value))  # type: ignore[no-untyped-call]
        sound = isinstance(node.metadata, dict) and isinstance(node.nbformat_minor, int)
        return node if sound and all(map(_is_cell, node.cells)) else None
    except (TypeError, KeyError, AttributeError, RecursionError):
        return None


def _is_cell(cell: Any) -> bool:
    if not isinstance(cell.source, str) or not isinstance(cell.metadata, dict):
        return False
    return cell.cell_type != "code" or (
        isinstance(cell.outputs, list) and all("output_type" in output for output in cell.outputs)
    )


def _parse(data: bytes) -> tuple[Any, bool]:
    """The notebook, or None if it is damaged; and whether a newer version wrote it."""
    try:
        value = loads(data)
    except ValueError:
        return None, False
    with contextlib.suppress(TypeError, KeyError):
        if value["metadata"]["jupyter_bridge"]["version"] > protocol.OUTPUTS_VERSION:
            return None, True
    node = as_node(value)
    # A file must not be able to declare its own cells trusted.
    return node and strip_transient(node), False  # type: ignore[no-untyped-call]


def _serialize(node: Any) -> bytes:
    # `nbformat.writes` would also repair the notebook, which breaks its signature.
    try:
        text = _nbformat.v4.writes(node)
    except (TypeError, AttributeError):
        text = json.dumps(node, indent=1, sort_keys=True)
    # A lone surrogate comes out as its JSON escape.
    return f"{text}\n".encode("utf-8", "backslashreplace")


def _restore_backup(file: Path, damaged: bytes) -> bool:
    """Jupyter writes in place, so a killed server leaves a stump and the backup `.~name`."""
    backup = file.with_name(f".~{file.name}")
    with contextlib.suppress(OSError):
        is_stump = not damaged.rstrip().endswith(b"\n}")
        if is_stump and not backup.is_symlink() and _parse(backup.read_bytes())[0] is not None:
            backup.replace(file)
            return True
    return False


def _too_new(path: str) -> BridgeError:
    return BridgeError(
        "bad_notebook",
        f"{path} was written by a newer Jupyter Bridge, so it is neither read nor replaced.",
        "Upgrade Jupyter Bridge, or delete the file.",
    )


class Outputs:
    def __init__(self, files: Files) -> None:
        self._files = files
        self._locks: weakref.WeakValueDictionary[str, asyncio.Lock] = weakref.WeakValueDictionary()

    def lock(self, path: str) -> asyncio.Lock:
        return self._locks.setdefault(path, asyncio.Lock())

    def own_file(self, script: str) -> str:
        """The output file of a script that declares no pair."""
        _, drive, path = self._files.locate(script)
        folder, name = posixpath.split(path)
        name += protocol.IPYNB_EXTENSION
        return drive + posixpath.join(folder, protocol.OUTPUTS_FOLDER, name)

    async def check(self, path: str, script: str) -> str:
        path = await self._files.check(path)
        if not is_ipynb(path) or path == script:
            raise bad_request("An output file must be an `.ipynb` other than the notebook itself.")
        return path

    async def load(self, path: str, script: str, may_write: bool) -> tuple[Any, Content | None]:
        """The notebook in the file, if there is one. Use it under the file's lock."""
        self.confine(path, script)
        content = await self._files.read(path)
        if content is None:
            return None, None
        node, newer = await asyncio.to_thread(_parse, content.data)
        if newer:
            raise _too_new(path)
        if node is not None:
            return node, content
        if not may_write:
            raise BridgeError("bad_notebook", f"{path} is damaged.", "Run the cells again.")
        file = self._files.on_disk(path)
        if file is not None and await asyncio.to_thread(_restore_backup, file, content.data):
            return await self.load(path, script, may_write)
        aside = await self._set_aside(path, "damaged")
        raise BridgeError(
            "bad_notebook",
            f"{path} is damaged, and was renamed to {aside}.",
            "Run the cells again, or repair that file and rename it back.",
        )

    async def read(
        self, path: str, script: str, may_write: bool, seen: OutputRevisions
    ) -> protocol.FollowResult:
        """The reply to `follow`. No fault of the file keeps the script from opening."""
        async with self.lock(path):
            try:
                node, content = await self.load(path, script, may_write)
            except BridgeError as error:
                seen.read(None)
                return {"notebook": None, "warning": error.info()}
            if content is None:
                seen.read(None)
                return {"notebook": None}
            revision = await asyncio.to_thread(revision_of, content.data)
            replaced = seen.lacks(revision)
            seen.read(revision)
            # The notary's database belongs to this thread.
            self._files.manager.mark_trusted_cells(node, path)
            return {"notebook": node, "replaced": True} if replaced else {"notebook": node}

    async def write(
        self, path: str, script: str, own: bool, notebook: object, seen: OutputRevisions
    ) -> bool:
        """False if the host must first read what something else has written."""
        async with self.lock(path):
            self.confine(path, script)
            node = await asyncio.to_thread(as_node, notebook)
            if node is None:
                raise bad_request("The field `notebook` must be a notebook in format 4.")
            content = await self._files.read(path)
            # This also takes the `trusted` marks out of the cells.
            self._files.manager.check_and_sign(node, path)
            data = await asyncio.to_thread(_serialize, node)
            if content is not None and data == content.data:
                return True
            revision = None
            if content is not None:
                found, newer = await asyncio.to_thread(_parse, content.data)
                if newer:
                    raise _too_new(path)
                if found is None:
                    await self._set_aside(path, "damaged")
                    content = None
                elif not content.writable:
                    raise read_only(path)
                else:
                    revision = await asyncio.to_thread(revision_of, content.data)
                    if seen.lacks(revision):
                        return False
            if own:
                await self.make_folder(path, script)
            if not await self._files.write(path, data, content):
                return False
            seen.wrote(revision, await asyncio.to_thread(revision_of, data))
            return True

    async def duplicate(self, script: str, new_script: str) -> None:
        """Give the copy of a script a copy of its own output file."""
        path, to = self.own_file(script), self.own_file(new_script)
        self.confine(path, script)
        self.confine(to, new_script)
        async with self.lock(to):
            if content := await self._files.read(path):
                await self.make_folder(to, new_script)
                if await self._files.stamp(to) is not None:
                    await self._set_aside(to, "replaced")
                await self.copy(content.data, to)

    async def move(self, script: str, new_script: str) -> None:
        """Have a script's own output file follow it."""
        path, to = self.own_file(script), self.own_file(new_script)
        async with self.lock(path):
            if path == to or await self._files.stamp(path) is None:
                return
            self.confine(path, script)
            self.confine(to, new_script)
            await self.make_folder(to, new_script)
            found = await self._files.stamp(to)
            # Where names ignore case, the two can be one file.
            if found is not None and found != await self._files.stamp(path):
                await self._set_aside(to, "replaced")
            await self._files.rename(path, to)

    def confine(self, path: str, script: str) -> None:
        """A cloned repository chooses this path, by a link or a pair, and running writes to it."""
        names = (self._files.lands_in(path, folder) for folder in ("", posixpath.dirname(script)))
        if not any(name and is_ipynb(name) for name in names):
            raise BridgeError(
                "read_only",
                f"The output file {path} is neither read nor written: a symbolic link leads it "
                "out of the server's root, to a hidden file or to one that is no `.ipynb`.",
                "Remove the link.",
            )

    async def free_name(self, path: str, reason: str) -> str:
        numbers = itertools.count(2)
        aside = f"{path}.{reason}"
        while await self._files.stamp(aside) is not None:
            aside = f"{path}.{reason}-{next(numbers)}"
        return aside

    async def copy(self, data: bytes, to: str) -> None:
        """Make a new file, which may be as large as a notebook whatever its name."""
        file = self._files.on_disk(to)
        if file is None:
            await self._files.write(to, data, None)
            return
        try:
            with file.open("xb") as stream:
                await asyncio.to_thread(stream.write, data)
        except OSError as error:
            raise write_failure(to, error) from error

    async def _set_aside(self, path: str, reason: str) -> str:
        aside = await self.free_name(path, reason)
        await self._files.rename(path, aside)
        return aside

    async def make_folder(self, path: str, script: str) -> None:
        folder = posixpath.dirname(path)
        await self._files.make_folder(folder)
        on_disk = self._files.on_disk(folder)
        # Never hide the user's own files from git.
        if on_disk and folder and not script.startswith(f"{folder}/") and not on_disk.is_symlink():
            # The contents manager refuses hidden files. One that exists is the user's choice.
            with contextlib.suppress(OSError), (on_disk / ".gitignore").open("x") as stream:
                stream.write("*\n")
