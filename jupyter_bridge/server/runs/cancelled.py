"""Cancelled requests that a kernel has yet to reach. Nothing can take one out of its queue.

Each has a file named by its id, for which a guarded kernel looks before it runs a cell.
"""

import contextlib
import re
import time
from collections.abc import Iterable
from pathlib import Path

from .. import limits, storage


class Cancelled:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # For each request, its kernel and whether that will skip it.
        self._requests: dict[str, tuple[str, bool]] = {}

    def prepare(self) -> None:
        """Make the folder, by which a kernel knows that it can see it, and delete old files."""
        with contextlib.suppress(OSError):
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            for file in self.folder.iterdir():
                if file.name not in self._requests and (
                    time.time() - file.stat().st_mtime > limits.DAY
                ):
                    storage.remove(file)

    def get(self, request: str) -> tuple[str, bool] | None:
        return self._requests.get(request)

    def add(self, requests: Iterable[str], kernel: str, guarded: bool) -> bool:
        """Returns whether the kernel will skip them all."""
        for request in requests:
            guarded = guarded and self._mark(request)
            self._requests[request] = kernel, guarded
        return guarded

    def remove(self, request: str) -> None:
        if self._requests.pop(request, ("", False))[1]:
            storage.remove(self.folder / request)

    def forget(self, kernel: str) -> None:
        """The files stay, as a process that has been told to end may yet reach their requests."""
        self._requests = {key: each for key, each in self._requests.items() if each[0] != kernel}

    def _mark(self, request: str) -> bool:
        with contextlib.suppress(OSError):
            if re.fullmatch(r"[\w-]+", request):
                storage.append(self.folder / request, b"")
                return True
        return False
