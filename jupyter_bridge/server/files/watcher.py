"""File system events for single files, from watches on their folders."""

import asyncio
import contextlib
import os
import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Literal

from watchdog import events
from watchdog.observers import Observer
from watchdog.observers.api import BaseObserver, ObservedWatch

from ..tasks import log

#: `writing` is reported only where `written` is sure to follow when the writer has finished.
Change = Literal["changed", "writing", "written"]
Listener = Callable[[Change], None]

# Leaving out opens keeps our own reads from waking us.
_EVENTS: list[type[events.FileSystemEvent]] = [
    events.FileCreatedEvent,
    events.FileModifiedEvent,
    events.FileClosedEvent,
    events.FileMovedEvent,
    events.FileDeletedEvent,
    events.DirDeletedEvent,
]


def _identity(folder: Path) -> tuple[int, int] | None:
    try:
        info = folder.stat()
    except OSError:
        return None
    return info.st_dev, info.st_ino


class _Folder(events.FileSystemEventHandler):
    def __init__(self, path: Path) -> None:
        self.path = path
        self.listeners: dict[Listener, set[str]] = {}
        self.watch: ObservedWatch | None = None
        #: Which folder is being watched. Another one can take its name.
        self.identity: tuple[int, int] | None = None
        self._loop = asyncio.get_running_loop()

    def on_any_event(self, event: events.FileSystemEvent) -> None:
        # This runs in watchdog's thread, possibly while the server is stopping.
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._deliver, event)

    def _deliver(self, event: events.FileSystemEvent) -> None:
        source, target = Path(os.fsdecode(event.src_path)), Path(os.fsdecode(event.dest_path))
        if event.is_directory and source == self.path:
            # A new folder often gets the inode of the deleted one.
            self.identity = None
        for listener, names in list(self.listeners.items()):
            if target.name in names or (source.name in names and event.event_type == "closed"):
                listener("written")
            elif source.name in names:
                writing = event.event_type == "modified" and sys.platform == "linux"
                listener("writing" if writing else "changed")


class Watcher:
    def __init__(self) -> None:
        self._folders: dict[Path, _Folder] = {}
        self._observer: BaseObserver | None = None
        # Starting and stopping a watch both block, and must happen in the order asked.
        self._thread = ThreadPoolExecutor(1, "jupyter-bridge-watcher")
        self._stopped = False

    async def watch(self, listener: Listener, file: Path) -> None:
        """Tell `listener` about `file` alone, as far as the system allows.

        Call this again from time to time: it is cheap, and follows a replaced folder or a
        symbolic link that now points elsewhere.
        """
        names: dict[Path, set[str]] = {}
        for target in (
            Path(os.path.realpath(file.parent), file.name),
            Path(os.path.realpath(file)),
        ):
            names.setdefault(target.parent, set()).add(target.name)
        self._leave(listener, self._folders.keys() - names.keys())
        starting = []
        for path in names:
            folder = self._folders.get(path) or self._folders.setdefault(path, _Folder(path))
            folder.listeners[listener] = names[path]
            identity = _identity(path)
            if identity != folder.identity and not self._stopped:
                folder.identity = identity
                starting.append(asyncio.wrap_future(self._thread.submit(self._start, folder)))
        if starting:
            await asyncio.wait(starting)

    def unwatch(self, listener: Listener) -> None:
        self._leave(listener, set(self._folders))

    def stop(self) -> None:
        self._stopped = True
        self._thread.shutdown()
        if self._observer is not None:
            self._observer.stop()

    def _leave(self, listener: Listener, paths: set[Path]) -> None:
        for path in paths:
            folder = self._folders[path]
            folder.listeners.pop(listener, None)
            if not folder.listeners and not self._stopped:
                self._thread.submit(self._end, self._folders.pop(path))

    def _start(self, folder: _Folder) -> None:
        self._end(folder)
        if not folder.path.is_dir():
            return
        try:
            if self._observer is None:
                observer = Observer()
                observer.start()
                self._observer = observer
            folder.watch = self._observer.schedule(folder, str(folder.path), event_filter=_EVENTS)
        except (OSError, RuntimeError) as error:
            log.warning("Cannot watch %s, so it is polled instead: %s", folder.path, error)

    def _end(self, folder: _Folder) -> None:
        watch, folder.watch = folder.watch, None
        if watch is not None and self._observer is not None:
            with contextlib.suppress(KeyError, OSError):
                self._observer.unschedule(watch)
