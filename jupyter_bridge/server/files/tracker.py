"""Follows one file, and reports each state of it that a writer meant to leave."""

import asyncio
import contextlib
import math
import time
from collections import deque
from collections.abc import Callable

from .. import limits, protocol
from ..errors import BridgeError, read_only
from ..tasks import Signal, first, log, spawn, until_tick
from ..wire import to_base64
from .contents import Files, Stamp, is_ipynb
from .run_save import RunSave
from .settings import read_settings
from .snapshot import Snapshot, revision_of, take_snapshot
from .watcher import Change, Watcher

# Stands for the stamp of a file that cannot be examined.
_NO_STAMP = Stamp(-1, 0)
_WRITE_ATTEMPTS = 5


class Tracker:
    def __init__(
        self, path: str, files: Files, watcher: Watcher, emit: Callable[[protocol.FileEvent], None]
    ) -> None:
        self.path = path
        #: The state last reported; None before the first look.
        self.current: Snapshot | None = None
        self._settings: protocol.ReadSettings = {}
        self._settings_read = -math.inf
        # The file's revisions since it was last written other than by a save in the page.
        self._page_saves: deque[str] = deque(maxlen=limits.PAGE_SAVES)
        self._files = files
        self._watcher = watcher
        self._emit = emit
        self._lock = asyncio.Lock()
        self._changed = Signal()
        self._task: asyncio.Task[None] | None = None
        # The state last read, which may be held back, its stamp, and when it was first read.
        self._seen: Snapshot | None = None
        self._stamp: Stamp | None = None
        self._since = 0.0
        # Whether any later write is sure to change the stamp.
        self._stamp_is_proof = False
        # Whether a writer may have the file open, and the size and inode that the last one left.
        self._writing = False
        self._written: tuple[int, int] | None = None

    async def start(self) -> None:
        """Report changes as they happen, until `stop`."""
        if self._task is None:
            self._task = spawn(self._follow())
        await self._watch()

    def stop(self) -> None:
        if self._task is not None:
            self._task.cancel()
        self._task = self._written = None
        self._writing = False
        self._watcher.unwatch(self._on_change)

    def move(self, to: str) -> None:
        self.path = to
        self._stamp_is_proof = False
        self._changed.fire()

    async def refresh(self, expected: bytes | None = None) -> Snapshot:
        """Look now, waiting out a save in progress. Content equal to `expected` is complete."""
        # An editor asks at each key, with its text.
        if expected is None or time.monotonic() - self._settings_read > limits.POLL:
            await self._read_settings()
        deadline = time.monotonic() + limits.SETTLE
        while True:
            changed = self._changed.next()
            async with self._lock:
                wait = await self._look(asked=True, expected=expected)
            left = deadline - time.monotonic()
            if self.current is not None and (not wait or left <= 0):
                return self.current
            await first(changed, timeout=min(wait, limits.QUIET * 5))

    async def write(
        self, data: bytes, revision: str | None, note: object = None, ran: bool = False
    ) -> Snapshot:
        """Write `data` if the file still has `revision`, and report what is then on disk.

        `ran` says that only outputs of the user's own kernel have changed. That is no save in the
        page, so `note` is for `RunSave` and hosts do not get it.
        """
        await self.refresh()
        async with self._lock:
            path = self.path
            save = RunSave(self._files, path, data, note) if ran and is_ipynb(path) else None
            await self._replace(path, data, revision, save)
            state = await take_snapshot(self._files, path, self._seen)
            # A save hook, or another program, may have changed the file already.
            self._report(state, note if not ran and state.revision == revision_of(data) else None)
            return state

    async def _replace(
        self, path: str, data: bytes, revision: str | None, save: RunSave | None
    ) -> None:
        # A file that was touched in between may still have the revision.
        for _ in range(_WRITE_ATTEMPTS):
            old = await self._files.read(path)
            found = None if old is None else revision_of(old.data)
            if found != revision:
                break
            if old is not None and save is not None:
                if await save.write(old):
                    return
                continue
            if old is not None and old.data == data:
                return
            if old is not None and not old.writable:
                raise read_only(path)
            if await self._files.write(path, data, old):
                return
        self._report(await take_snapshot(self._files, path, self._seen))
        raise await self.conflict()

    async def conflict(self) -> BridgeError:
        """The error that hands the file to a client which took it for another."""
        old = await self._files.read(self.path)
        return BridgeError(
            "conflict",
            f"{self.path} has changed on the server.",
            "Merge with the server's copy, then save with its revision.",
            revision=old and revision_of(old.data),
            bytes=to_base64(old.data if old else None),
            page_saves=list(self._page_saves),
        )

    def _report(self, state: Snapshot, note: object = None) -> None:
        if state != self._seen:
            self._seen, self._stamp_is_proof = state, False
        if state != self.current:
            if state.revision not in list(self._page_saves)[-1:]:
                if note is None:
                    self._page_saves.clear()
                self._page_saves.append(state.revision or "")
            self.current = state
            self._emit(self.event(state) if note is None else {**self.event(state), "note": note})

    def event(self, state: Snapshot) -> protocol.FileEvent:
        return {**state.event(), "settings": self._settings} if self._settings else state.event()

    async def _read_settings(self) -> None:
        file = None if is_ipynb(self.path) else self._files.on_disk(self.path)
        self._settings_read = time.monotonic()
        found = await asyncio.to_thread(read_settings, file) if file else self._settings
        if found != self._settings:
            self._settings = found
            if self.current is not None:
                self._emit(self.event(self.current))

    async def _read_stamp(self) -> Stamp | None:
        try:
            return await self._files.stamp(self.path)
        except BridgeError:
            return _NO_STAMP

    async def _look(self, asked: bool, expected: bytes | None = None) -> float:
        """Report the file if it has settled, else say how soon to look again."""
        now = time.monotonic()
        stamp = await self._read_stamp()
        if self._seen is None or stamp != self._stamp or not self._stamp_is_proof:
            state = await take_snapshot(self._files, self.path, self._seen)
            if self.current is not None and await self._read_stamp() != stamp:
                return limits.QUIET
            if state != self._seen or stamp != self._stamp:
                self._seen, self._stamp, self._since = state, stamp, now
            # Two writes within one tick of the file system's clock can leave the same stamp.
            # Where the storage keeps no times, any two of one size do.
            is_timed = stamp is None or stamp.changed != 0
            self._stamp_is_proof = (
                is_timed and now - self._since > limits.TIMESTAMP_GRAIN and state.error is None
            )

        state, last = self._seen, self.current
        if last is not None and state.revision != last.revision:
            complete = stamp is not None and (stamp.size, stamp.inode) == self._written
            complete = complete or (expected is not None and state.data == expected)
            # A closed file can still be one step of a save, so only a command, which follows the
            # save that it is about, takes a doubtful one at once.
            if complete and (asked or not state.looks_unfinished_after(last)):
                needed = 0.0
            elif self._writing or state.looks_unfinished_after(last):
                needed = limits.HOLD
            else:
                needed = limits.QUIET
            age = now - self._since
            if self._task is None and stamp is not None:
                # Nobody was watching, so the file's own time is all we have.
                age = max(age, time.time() - stamp.changed)
            if age < needed:
                return needed - age
        self._report(state)
        return 0

    def _on_change(self, change: Change) -> None:
        self._writing = change == "writing"
        self._stamp_is_proof = False
        if change == "written" and (file := self._files.on_disk(self.path)):
            # Not the times: editors set attributes after closing, which counts as `writing`.
            with contextlib.suppress(OSError):
                info = file.stat()
                self._written = info.st_size, info.st_ino
        self._changed.fire()

    async def _watch(self) -> None:
        if file := self._files.on_disk(self.path):
            await self._watcher.watch(self._on_change, file)

    async def _is_untouched(self) -> bool:
        """Nearly every poll ends here. A replaced folder or link gives the file another stamp."""
        settled = self._stamp_is_proof and self._stamp is not None and self._seen == self.current
        return settled and await self._read_stamp() == self._stamp

    async def _follow(self) -> None:
        while True:
            changed = self._changed.next()
            wait = 0.0
            try:
                if not await self._is_untouched():
                    await self._watch()
                    async with self._lock:
                        wait = await self._look(asked=False)
            except Exception:
                log.warning("Could not look at %s", self.path, exc_info=True)
            # A missing file may come back in a new folder, of which no event tells.
            missing = wait and self._stamp is None
            pause = limits.QUIET * 2 if missing else wait or until_tick(limits.POLL)
            if await first(changed, timeout=pause):
                # One save is a burst of events.
                await asyncio.sleep(0.005)
