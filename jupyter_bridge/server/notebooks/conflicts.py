"""The page's side of each unsettled conflict, held across restarts in a file for each notebook."""

import asyncio
import contextlib
from pathlib import Path

from .. import limits, storage
from ..errors import too_large, write_failure


class ConflictStore:
    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = asyncio.Lock()

    def _file(self, path: str) -> Path:
        return self._folder / f"{storage.digest(path)}.json"

    async def get(self, path: str) -> object:
        async with self._lock:
            document = await asyncio.to_thread(storage.read, self._file(path))
        return document.get("data") if document else None

    async def set(self, path: str, data: object) -> None:
        async with self._lock:
            if data is None:
                storage.remove(self._file(path))
                return
            content = storage.encode({"data": data})
            if len(content) > limits.KEPT_BYTES:
                raise too_large("The data to keep", limits.KEPT_BYTES)
            try:
                await asyncio.to_thread(storage.replace, self._file(path), content)
            except OSError as error:
                raise write_failure("Jupyter's data directory", error) from error

    async def move(self, path: str, to: str) -> None:
        async with self._lock:
            storage.remove(self._file(to))
            with contextlib.suppress(FileNotFoundError):
                self._file(path).replace(self._file(to))
