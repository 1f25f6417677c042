"""Cancelled requests that a kernel has yet to reach. Nothing can take one out of its queue."""

import contextlib
import re
from collections.abc import Iterable
from pathlib import Path

from . import storage


class Cancelled:
    """Each has a file named by its id, for which a guarded kernel looks before it runs a cell."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        # For each request, its kernel and whether that will skip it.
        self._requests: dict[str, tuple[str, bool]] = {}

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

    def remove_all(self, kernel: str) -> None:
        for request, (other, _) in list(self._requests.items()):
            if other == kernel:
                self.remove(request)

    def _mark(self, request: str) -> bool:
        with contextlib.suppress(OSError):
            if re.fullmatch(r"[\w-]+", request):
                storage.append(self.folder / request, b"")
                return True
        return False
