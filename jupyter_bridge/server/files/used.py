"""Watches the modules and data files that a notebook's cells have used."""

import asyncio
import os
import time
from collections.abc import Callable
from pathlib import Path

from jupyter_bridge.kernel import stamps

from .. import limits
from ..tasks import spawn


def _changed(script: Path, uses: list[str]) -> list[str]:
    def has_changed(use: str) -> bool:
        stamp, _, name = use.partition(" ")
        return stamps.has_changed(os.path.normpath(script.parent / name), stamp)

    return list(filter(has_changed, uses))


async def changed_files(script: Path | None, uses: list[str]) -> list[str]:
    """Each use is a stamp, a space, and a path from the script's folder."""
    return await asyncio.to_thread(_changed, script, uses) if script and uses else []


class UsedFiles:
    """Polled, as they may be anywhere, and on a network drive."""

    def __init__(self, tell: Callable[[list[str]], None]) -> None:
        self._tell = tell
        self._lock = asyncio.Lock()
        self._latest: list[str] | None = None
        self._task: asyncio.Task[None] | None = None

    async def watch(self, script: Path | None, uses: list[str]) -> list[str]:
        """Gives those that have changed, and from then on tells when they are others."""
        self.stop()
        # Calls are answered in order, and only the last one goes on watching.
        self._latest = uses
        async with self._lock:
            changed = await changed_files(script, uses)
        if script and uses and self._latest is uses:
            self._task = spawn(self._poll(script, uses, changed))
        return changed

    def stop(self) -> None:
        self._latest = None
        if self._task is not None:
            self._task.cancel()

    async def _poll(self, script: Path, uses: list[str], known: list[str]) -> None:
        spent = 0.0
        while True:
            await asyncio.sleep(min(max(limits.USED_POLL, 10 * spent), 10))
            began = time.monotonic()
            changed = await changed_files(script, uses)
            spent = time.monotonic() - began
            if changed != known:
                known = changed
                self._tell(changed)
