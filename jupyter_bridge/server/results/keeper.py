"""Keeps one notebook's archive and its output file in step."""

import asyncio
import os
import posixpath
from collections.abc import Callable
from typing import Any

from .. import limits, protocol, storage
from ..errors import BridgeError, bad_request, read_only, too_large, write_failure
from ..files.contents import Files, Stamp
from ..files.disk import has_room, is_writable
from ..files.snapshot import revision_of
from ..notebooks.outputs import Outputs, as_node
from ..runs.run import Run
from ..runs.store import Runs
from ..tasks import log, spawn
from ..wire import Json, dumps, loads
from .archive import Archive
from .derive import Derivation, write_draft
from .intake import filed_cells, source_digest, take_in


def _listed(stamp: Stamp | None) -> list[Any]:
    """A stamp as it comes back from JSON."""
    return list(loads(dumps(stamp or [])))


class Keeper:
    """Hold `lock` while using the archive, or any method but `write` and those that do not wait."""

    def __init__(
        self,
        path: str,
        archive: Archive,
        files: Files,
        outputs: Outputs,
        runs: Runs,
        warn: Callable[[str, protocol.ErrorInfo], None],
    ) -> None:
        self.path = path
        self.archive = archive
        self.lock = asyncio.Lock()
        #: Held while the output file is derived, which takes `lock` only at its start and its end.
        self.writing = asyncio.Lock()
        #: Why the output file is not up to date.
        self.failure: BridgeError | None = None
        self._files = files
        self._outputs = outputs
        self._runs = runs
        self._warn = warn
        #: The runs that the archive has and the output file lacks.
        self._waiting: list[Run] = []
        self._timer: asyncio.TimerHandle | None = None

    @property
    def file(self) -> str:
        """The path of the output file."""
        _, drive, path = self._files.locate(self.path)
        file = posixpath.join(posixpath.dirname(path), self.archive.index["outputs"])
        return drive + posixpath.normpath(file)

    @property
    def is_idle(self) -> bool:
        busy = self.lock.locked() or self.writing.locked() or self._timer
        return not (busy or self.failure or self.archive.failure)

    def place(self, file: str, own: bool) -> None:
        index = self.archive.index
        file, script = (f"/{self._files.locate(each).path}" for each in (file, self.path))
        outputs = posixpath.relpath(file, posixpath.dirname(script))
        if outputs != index["outputs"]:
            index["filed"], index["foreign"], index["copies"] = {}, [], []
        index["outputs"], index["own"] = outputs, own

    def problems(self) -> list[protocol.ErrorInfo]:
        found = [self.failure] if self.failure else []
        if self.archive.failure:
            found.append(write_failure(f"the history of {self.path}", self.archive.failure))
        for name in self.archive.index["copies"]:
            copy = posixpath.join(posixpath.dirname(self.file), name)
            on_disk = self._files.on_disk(copy)
            if on_disk is None or os.path.exists(on_disk):
                message = f"{self.file} had cells that {self.path} lacks. They are kept in {copy}."
                hint = "Move what you need into the script, then delete that copy."
                found.append(BridgeError("conflict", message, hint))
        return [problem.info() for problem in found]

    def summary(self) -> protocol.Archive:
        return {
            "notebook": self.archive.index["notebook"],
            "results": self.archive.infos(),
            "epoch": self.archive.index["epoch"],
            "problems": self.problems(),
        }

    async def read(self, inline: int, may_write: bool) -> protocol.FollowResult:
        """The reply to `follow`. No fault of the output file keeps the script from opening."""
        reply: protocol.FollowResult = {"notebook": None, "contents": {}}
        try:
            await self.take_in(may_write)
        except BridgeError as error:
            reply["warning"] = error.info()

        def fill(room: int) -> None:
            for result in self.archive.current():
                if result["size"] <= room or result.get("displays"):
                    room = max(0, room - result["size"])
                    reply["contents"][result["id"]] = loads(self.archive.content(result))

        await asyncio.to_thread(fill, inline)
        if may_write and self.archive.index["behind"]:
            spawn(self.write_soon())
        return {**reply, "archive": self.summary()}

    async def take_in(self, may_write: bool = True) -> None:
        """Catch up with whatever else has written the output file. Raises `BridgeError`."""
        archive, file, notary = self.archive, self.file, self._files.manager.notary
        filed = archive.index["filed"]
        self._outputs.confine(file, self.path)
        if _listed(await self._files.stamp(file)) != filed.get("stamp", []):
            async with self._outputs.lock(file):
                node, content = await self._outputs.load(file, self.path, may_write)
            if content is None:
                filed["stamp"], filed["revisions"] = [], []
                return
            revision = await asyncio.to_thread(revision_of, content.data)
            if revision not in filed.get("revisions", ()):
                signature = await asyncio.to_thread(notary.compute_signature, node)
                # The notary's database belongs to this thread.
                trusted = notary.store.check_signature(signature, notary.algorithm)
                await self.change(lambda: take_in(archive, node, trusted, content.stamp.changed))
                filed = archive.index["filed"]
                filed["signature"] = signature
            filed["stamp"], filed["revisions"] = _listed(content.stamp), [revision]
            await self.change(archive.save)
        results = [archive.results.get(id_ or "") for _, id_, _ in filed.get("cells", {}).values()]
        doubted = [each for each in results if each and each["rich"] and not each.get("trusted")]
        # `jupyter trust` signs a file without changing it.
        if doubted and notary.store.check_signature(filed.get("signature", ""), notary.algorithm):
            for result in doubted:
                result["trusted"] = True
                await asyncio.to_thread(archive.add, result)

    async def change(self, work: Callable[[], object]) -> None:
        """Do blocking work on the archive."""
        before = {result["id"] for result in self.archive.current()}

        def run() -> None:
            work()
            self.archive.retire(before - {result["id"] for result in self.archive.current()})

        try:
            await asyncio.to_thread(run)
        except OSError as error:
            raise write_failure(f"the history of {self.path}", error) from error

    async def set_cells(self, notebook: object, runs: list[Run]) -> list[str]:
        """Take a host's list of references, and give the ids of results that the archive lacks."""
        archive, index = self.archive, self.archive.index
        node: Json | None = await asyncio.to_thread(as_node, notebook)
        if node is None:
            raise bad_request("The field `notebook` must be a notebook in format 4.")
        earlier = {cell.get("id"): cell.get("result") for cell in archive.cells}
        missing = []
        for cell in node["cells"]:
            cell.pop("outputs", None)
            cell["metadata"].pop("trusted", None)
            wanted = cell.pop("result", None)
            if wanted is not None and wanted not in archive.results:
                missing.append(wanted)
                wanted = earlier.get(cell.get("id"))
            if wanted is not None and archive.results[wanted]["type"] == cell["cell_type"]:
                cell["result"] = wanted
        index["behind"] |= node != index["notebook"] or not index["filed"].get("stamp")

        def replace() -> None:
            index["notebook"] = node
            archive.awaited.clear()
            archive.save()

        await self.change(replace)
        # A result that failed to arrive can still be had from the record of its run.
        for run in () if missing else runs:
            run.archived = True
            self._waiting.append(run)
        return missing

    async def write_soon(self) -> None:
        """Bring the output file up to date: now if it is small, and else a little later."""
        size = sum(result["size"] for result in self.archive.current())
        # A failure is worth knowing of at once, and shows before much is written.
        doomed = self.failure or size > limits.NOTEBOOK_BYTES or not self._is_writable()
        if size <= limits.PROMPT_OUTPUT_BYTES or doomed or not await self._has_room(size):
            await self.write()
        elif self._timer is None:
            self._timer = asyncio.get_running_loop().call_later(
                limits.OUTPUT_DELAY, lambda: spawn(self.write())
            )

    async def write(self) -> None:
        """A failure is told to the hosts, and tried again at the next change."""
        if self._timer is not None:
            self._timer.cancel()
            self._timer = None
        async with self.writing:
            runs, self._waiting = self._waiting, []
            told = self.problems()
            try:
                while self.archive.index["behind"]:
                    await self._write()
                self.failure = None
                self._runs.mark_stored(runs)
            except (BridgeError, OSError) as error:
                cause = error if isinstance(error, BridgeError) else write_failure(self.file, error)
                kept = "" if self.archive.failure else " The results are in the notebook's history."
                self.failure = BridgeError(cause.code, f"{cause.message}{kept}", cause.hint)
                self._waiting += runs
                log.debug("Could not write %s", self.file, exc_info=error)
            for problem in self.problems():
                if problem not in told:
                    self._warn(self.path, problem)
            async with self.lock:
                await asyncio.to_thread(self.archive.prune)

    def _is_writable(self) -> bool:
        file = self._files.on_disk(self.file)
        return file is None or is_writable(file)

    async def _has_room(self, size: int) -> bool:
        file = self._files.on_disk(self.file)
        return file is None or await asyncio.to_thread(has_room, file, size)

    async def _write(self) -> None:
        """Leaves the archive `behind` if it, or the file, has changed meanwhile."""
        archive, files, notary = self.archive, self._files, self._files.manager.notary
        async with self.lock:
            try:
                await self.take_in()
            except BridgeError:
                # A damaged file is out of the way by now.
                await self.take_in()
            path, index, derivation = self.file, archive.index, Derivation(archive)
            if sum(result["size"] for result in archive.current()) > limits.NOTEBOOK_BYTES:
                raise too_large(path, limits.NOTEBOOK_BYTES)
            if not self._is_writable():
                raise read_only(path)
            filed, results = index["filed"], archive.current()
            stamp = filed.get("stamp", [])
            await self._keep_edits()
        if index["own"]:
            await self._outputs.make_folder(path, self.path)
        else:
            await files.make_folder(posixpath.dirname(path))
        signature = await asyncio.to_thread(derivation.signature, notary)
        if derivation.is_trusted:
            notary.store.store_signature(signature, notary.algorithm)
        file, draft = files.on_disk(path), None
        if file is None:
            data = await asyncio.to_thread(b"".join, derivation.text())
            revision = await asyncio.to_thread(revision_of, data)
        else:
            file = file.resolve()
            draft, revision = await asyncio.to_thread(write_draft, file, derivation.text())
        try:
            async with self.lock, self._outputs.lock(path):
                unchanged = filed.get("revisions") == [revision]
                filed["revisions"] = [*filed.get("revisions", ()), revision]
                await self.change(archive.save)
                if archive.index["filed"] is not filed or _listed(await files.stamp(path)) != stamp:
                    return
                if not unchanged and file and draft:
                    await asyncio.to_thread(draft.replace, file)
                elif not (unchanged or await files.write(path, data, await files.read(path))):
                    return
                filed["stamp"], filed["revisions"] = _listed(await files.stamp(path)), [revision]
                filed["signature"] = signature
                filed["cells"] = filed_cells(derivation.notebook["cells"], results)
                index["foreign"] = []
                same = index["notebook"] is derivation.notebook and archive.current() == results
                index["behind"] = not same
                await self.change(archive.save)
        finally:
            if draft:
                storage.remove(draft)

    async def _keep_edits(self) -> None:
        """Copy a pair that has cells which the script lacks, before it is replaced."""
        index = self.archive.index
        if set(index["foreign"]) <= set(map(source_digest, self.archive.cells)):
            return
        if content := await self._files.read(self.file):
            copy = await self._outputs.free_name(self.file, "edited")
            await self._outputs.copy(content.data, copy)
            index["copies"] = [*index["copies"][-9:], posixpath.basename(copy)]
        index["foreign"] = []
