"""All of a user's archives."""

import asyncio
import contextlib
import os
import posixpath
import shutil
import time
from collections.abc import AsyncIterator, Callable
from pathlib import Path

from .. import limits, protocol, storage
from ..errors import BridgeError
from ..files.contents import Files
from ..notebooks.outputs import Outputs
from ..runs.run import Run, now
from ..runs.store import Runs
from ..tasks import log
from ..wire import fields_of
from .archive import INDEX, Archive, Result
from .keeper import Keeper
from .renames import earlier_name, origins


class Results:
    def __init__(
        self,
        folder: Path,
        root: str,
        files: Files,
        outputs: Outputs,
        runs: Runs,
        warn: Callable[[str, protocol.ErrorInfo], None],
    ) -> None:
        """`warn` passes a problem to the hosts of a path."""
        self._folder = folder
        self._root = root
        self._files = files
        self._outputs = outputs
        self._runs = runs
        self._warn = warn
        # By origin, the least recently used first.
        self._keepers: dict[str, Keeper] = {}

    def problems(self, path: str | None = None) -> list[protocol.ErrorInfo]:
        """Of one notebook, or of all that are in use."""
        keepers = (each for each in self._keepers.values() if path in (None, each.path))
        return [problem for keeper in keepers for problem in keeper.problems()]

    @contextlib.asynccontextmanager
    async def open(self, path: str, adopt: bool = False) -> AsyncIterator[Keeper]:
        """With `adopt`, a script that has no results may turn out to be a renamed one."""
        keeper = self._keeper(path)
        if adopt:
            async with self.open(path):
                is_new = not keeper.archive.results
            if is_new:
                await self._adopt(path)
        async with keeper.lock:
            if keeper.archive.is_outdated():
                await asyncio.to_thread(keeper.archive.load)
            yield keeper

    async def add(
        self, path: str, info: protocol.ResultInfo, content: protocol.ResultContent | None
    ) -> None:
        """A result that is there already is amended, as by a thread that prints late."""
        async with self.open(path) as keeper:
            archive = keeper.archive
            old = archive.results.get(info["id"])
            info["time"] = now()
            for run in self._runs.of(path):
                for cell in run.model["cells"]:
                    if cell["msg_id"] == info["id"]:
                        info["ran"] = run.model["created"]
                        info["time"] = cell.get("ended") or run.model["ended"] or info["time"]
                        if "started" in cell:
                            info["started"], info["ended"] = cell["started"], info["time"]
            if old is not None:
                info = fields_of(protocol.ResultInfo, {**old, **info, "time": old["time"]})
                archive.index["behind"] |= old in archive.current()
            archive.awaited.add(info["id"])
            if content is not None:
                await keeper.change(lambda: archive.add(archive.pack(info, content)))
            elif old is not None:
                await keeper.change(lambda: archive.add(fields_of(Result, {**old, **info})))

    async def cuts(self, run: Run) -> list[protocol.ErrorInfo]:
        """A notice for each of the run's cells whose result lacks some of its output."""
        async with self.open(run.path) as keeper:
            cut = {id_ for id_, result in keeper.archive.results.items() if result["cut"]}
        return [
            BridgeError(
                "too_large",
                f"Some output of cell {cell['index']} was left out, as it was too long to keep.",
                "Write output of that size to a file.",
            ).info()
            for cell in run.model["cells"]
            if cell["msg_id"] in cut
        ]

    async def content(self, path: str, id_: str) -> bytes | None:
        async with self.open(path) as keeper:
            result = keeper.archive.results.get(id_)
            return result and await asyncio.to_thread(keeper.archive.content, result)

    async def flush(self, path: str) -> None:
        """Call before the output file is read, or written, as a file."""
        async with self.open(path) as keeper:
            behind = keeper.archive.index["behind"]
        if behind:
            await keeper.write()

    async def move(self, path: str, to: str) -> None:
        """The script has been renamed. Its archive and its own output file follow."""
        source, target = self._keeper(path), self._keeper(to)
        if source is target:
            return
        async with contextlib.AsyncExitStack() as stack:
            for keeper in sorted((source, target), key=lambda each: each.archive.origin):
                await stack.enter_async_context(keeper.writing)
                await stack.enter_async_context(keeper.lock)
            if source.archive.folder.is_dir():
                await target.change(lambda: target.archive.take_over(source.archive.folder))
                await asyncio.to_thread(source.archive.load)
                source.failure = None
                if target.archive.index["own"]:
                    filed = target.archive.index["filed"]
                    target.place(self._outputs.own_file(to), True)
                    target.archive.index["filed"] = filed
                await target.change(target.archive.save)
            await self._outputs.move(path, to)
        await self.flush(to)

    async def close(self) -> None:
        for keeper in list(self._keepers.values()):
            if not keeper.is_idle:
                await keeper.write()

    def sweep(self) -> None:
        """Prune the archives that nobody has used for long. Blocks, and comes before other use."""
        for folder, origin in origins(self._folder):
            with contextlib.suppress(OSError):
                if time.time() - folder.stat().st_mtime < limits.HISTORY_AGE:
                    continue
                # A folder that is missing too may be on a drive that is not mounted.
                if origin.parent.is_dir() and not origin.exists() and (folder / INDEX).exists():
                    index = storage.read(folder / INDEX)
                    if index and not (origin.parent / index["outputs"]).exists():
                        shutil.rmtree(folder)
                        continue
                archive = Archive(folder, str(origin))
                archive.load()
                archive.prune()
                os.utime(folder)

    def _keeper(self, path: str) -> Keeper:
        file = self._files.on_disk(path)
        origin = os.path.realpath(file) if file else f"{self._root}:{path}"
        keeper = self._keepers.pop(origin, None)
        if keeper is None:
            archive = Archive(self._folder / storage.digest(origin), origin)
            keeper = Keeper(path, archive, self._files, self._outputs, self._runs, self._warn)
            idle = [key for key, each in self._keepers.items() if each.is_idle]
            for key in idle[: -limits.IDLE_ARCHIVES]:
                del self._keepers[key]
        keeper.path = path
        self._keepers[origin] = keeper
        return keeper

    async def _adopt(self, path: str) -> None:
        root, script = self._files.on_disk(""), self._files.on_disk(path)
        if root is None or script is None:
            return
        root = root.resolve()
        found = await asyncio.to_thread(earlier_name, self._folder, root, script.resolve())
        if found is not None:
            earlier = posixpath.join(*found.relative_to(root).parts)
            self._runs.move(earlier, path)
            try:
                await self.move(earlier, path)
            except BridgeError as error:
                log.warning("The outputs of %s could not follow it: %s", earlier, error)
