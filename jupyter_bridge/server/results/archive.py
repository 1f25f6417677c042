"""One notebook's results on disk. Methods block; `docs/api.md` has the layout."""

import contextlib
import hashlib
import os
import shutil
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any, TypedDict

from .. import limits, protocol, storage
from ..runs.run import parse_time
from ..wire import Json, fields_of
from . import pieces

INDEX = "index.json"
#: Holds the script's path, so that a search for a renamed script need not read every index.
ORIGIN = "script"


class Result(protocol.ResultInfo):
    #: The hashes of the outputs' pieces, or of the one piece that holds the attachments.
    pieces: list[str]
    #: Whether some output could run code in a page.
    rich: bool


class Filed(TypedDict, total=False):
    """The output file as it was last written or taken in."""

    stamp: list[Any]
    #: The file is ours with any of these. The next is added before it replaces the file.
    revisions: list[str]
    signature: str
    #: By the id of each cell: the digest of its source, its result, and the digest of its outputs.
    cells: dict[str, list[Any]]


class Index(TypedDict):
    #: As in `protocol.Archive`.
    notebook: Json
    epoch: int
    #: The output file's path from the script's folder, and whether it is ours rather than a pair.
    outputs: str
    own: bool
    filed: Filed
    #: Whether the output file lacks changes.
    behind: bool
    #: The digests of sources that something else wrote into a pair.
    foreign: list[str]
    #: The names of the copies that keep such edits, beside the pair.
    copies: list[str]


def _new_index() -> Index:
    notebook = {"cells": [], "metadata": {}, "nbformat": 4, "nbformat_minor": 5}
    return Index(
        notebook=notebook,
        epoch=0,
        outputs="",
        own=True,
        filed={},
        behind=False,
        foreign=[],
        copies=[],
    )


def _file_name(result: str) -> str:
    return f"{storage.digest(result)}.result"


class Archive:
    def __init__(self, folder: Path, origin: str) -> None:
        self.folder = folder
        self.origin = origin
        self.index = _new_index()
        self.results: dict[str, Result] = {}
        #: The results that a host has added, and has yet to say the place of.
        self.awaited: set[str] = set()
        #: Why some files are only in memory.
        self.failure: OSError | None = None
        self._unsaved: dict[str, bytes] = {}
        self._stamp: int | None = None

    @property
    def cells(self) -> list[Json]:
        cells: list[Json] = self.index["notebook"]["cells"]
        return cells

    def current(self) -> list[Result]:
        return [self.results[id_] for cell in self.cells if (id_ := cell.get("result"))]

    def infos(self) -> list[protocol.ResultInfo]:
        ordered = sorted(self.results.values(), key=lambda result: result["time"])
        return [fields_of(protocol.ResultInfo, result) for result in ordered]

    def is_outdated(self) -> bool:
        """Whether another process, such as a second server, has changed the folder."""
        return self._stamp != self._folder_stamp() and not self._unsaved

    def load(self) -> None:
        self._stamp = self._folder_stamp()
        names = set(os.listdir(self.folder)) if self._stamp else set()
        found: list[Any] = [storage.read(self.folder / n) for n in names if n.endswith(".result")]
        self.results = {
            result["id"]: result
            for result in found
            if result and all(f"{piece}.piece" in names for piece in result["pieces"])
        }
        self.index = fields_of(Index, {**_new_index(), **(storage.read(self.folder / INDEX) or {})})
        for cell in self.cells:
            if "result" in cell and cell["result"] not in self.results:
                # The output file may still have what was lost here.
                del cell["result"]
                self.index["filed"] = {}

    def save(self) -> None:
        """Write the index, and first whatever could not be written before."""
        self.failure = None
        for name, data in list(self._unsaved.items()):
            self._write(name, data)
        self._write(INDEX, storage.encode(dict(self.index)))

    def pack(self, info: protocol.ResultInfo, content: protocol.ResultContent) -> Result:
        """Write the pieces of a result, which is not yet one of the archive's."""
        outputs = content.get("outputs", [])
        attachments = content.get("attachments")
        hashes, size, cut = [], 0, False
        for piece in [pieces.encode(attachments)] if attachments else pieces.pack(outputs):
            hashes.append(hashlib.sha256(piece).hexdigest())
            size += len(piece)
            cut = cut or protocol.REMARK.encode() in piece
            file = self.folder / f"{hashes[-1]}.piece"
            if not os.path.isfile(file) or file.stat().st_size != len(piece):
                self._write(file.name, piece)
        cleared = not hashes and info["execution_count"] is None
        rich = any(isinstance(output, dict) and "data" in output for output in outputs)
        failed = any(isinstance(output, dict) and "ename" in output for output in outputs)
        facts = {"pieces": hashes, "size": size, "cut": cut, "cleared": cleared, "rich": rich}
        return fields_of(Result, {**info, **facts, "failed": failed})

    def add(self, result: Result) -> None:
        self._write(_file_name(result["id"]), storage.encode(dict(result)))
        self.results[result["id"]] = result

    def read(self, result: Result) -> Iterator[bytes]:
        for piece in result["pieces"]:
            name = f"{piece}.piece"
            yield self._unsaved.get(name) or (self.folder / name).read_bytes()

    def content(self, result: Result) -> bytes:
        """A `ResultContent` in JSON, made without parsing the pieces."""
        joined = b",".join(self.read(result))
        if result["type"] == "code":
            return b'{"outputs":[%b]}' % joined
        return b'{"attachments":%b}' % (joined or b"{}")

    def prune(self) -> None:
        """Delete the oldest results that are not current, down to the limits."""
        current = {result["id"] for result in self.current()} | self.awaited
        earlier = [result for result in self.results.values() if result["id"] not in current]
        earlier.sort(key=lambda result: result["time"], reverse=True)
        counted = {tuple(result["pieces"]) for result in self.current()}
        size, oldest = 0, time.time() - limits.HISTORY_AGE
        for count, result in enumerate(earlier, 1):
            if tuple(result["pieces"]) not in counted:
                counted.add(tuple(result["pieces"]))
                size += result["size"]
            # A result that has only just left the notebook may be on another branch.
            is_old = parse_time(result["time"]).timestamp() < oldest and self._left(result) < oldest
            if count > limits.HISTORY_RESULTS or size > limits.HISTORY_BYTES or is_old:
                del self.results[result["id"]]
                self._remove(_file_name(result["id"]))
        used = {f"{each}.piece" for result in self.results.values() for each in result["pieces"]}
        with contextlib.suppress(OSError):
            for name in os.listdir(self.folder):
                if name.endswith(".piece") and name not in used:
                    self._remove(name)

    def retire(self, results: set[str]) -> None:
        """These results have stopped being current, and their age counts from now."""
        for id_ in results:
            with contextlib.suppress(OSError):
                os.utime(self.folder / _file_name(id_))

    def take_over(self, folder: Path) -> None:
        """Become the archive in `folder`, whose script was renamed to ours."""
        if self.folder.is_dir():
            # An earlier script of this name may come back with a checkout.
            for file in self.folder.iterdir():
                if file.suffix in (".result", ".piece"):
                    file.replace(folder / file.name)
            shutil.rmtree(self.folder)
        folder.rename(self.folder)
        self.load()
        self._write(ORIGIN, os.fsencode(self.origin))

    def _left(self, result: Result) -> float:
        try:
            return (self.folder / _file_name(result["id"])).stat().st_mtime
        except OSError:
            return 0

    def _folder_stamp(self) -> int | None:
        try:
            return self.folder.stat().st_mtime_ns
        except OSError:
            return None

    def _write(self, name: str, data: bytes) -> None:
        try:
            if self._stamp is None:
                storage.replace(self.folder / ORIGIN, os.fsencode(self.origin))
            storage.replace(self.folder / name, data)
            self._unsaved.pop(name, None)
        except OSError as error:
            self.failure = error
            others = sum(len(each) for key, each in self._unsaved.items() if key != name)
            if others + len(data) > limits.UNSAVED_BYTES:
                raise
            self._unsaved[name] = data
        finally:
            self._stamp = self._folder_stamp()

    def _remove(self, name: str) -> None:
        self._unsaved.pop(name, None)
        storage.remove(self.folder / name)
        self._stamp = self._folder_stamp()
