"""Files as plain bytes, through whichever contents manager is configured.

Everything is read and written with type `file`, which managers that convert notebooks, such as
Jupytext's, pass through untouched.
"""

import asyncio
import base64
import contextlib
import os
import posixpath
import stat
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from jupyter_core.utils import ensure_async
from tornado.web import HTTPError

from .. import limits, protocol
from ..errors import BridgeError, bad_request, internal, no_file, too_large, write_failure
from ..platforms import replace_file, spellings
from ..tasks import log
from ..wire import Json, to_base64
from . import disk, drives


class Stamp(NamedTuple):
    """What can be known of a file without reading it."""

    size: int
    #: The time of the last change, in seconds since the epoch; 0 if the storage does not say.
    changed: float
    inode: int = 0
    detail: object = None


class Content(NamedTuple):
    data: bytes
    writable: bool
    #: From before the data was read.
    stamp: Stamp


def clean_path(path: str) -> str:
    """The one spelling of an API path. Raises `bad_request` if it could leave the root."""
    parts = [part for part in path.split("/") if part not in ("", ".")]
    forbidden = "\0\\:" if os.name == "nt" else "\0"
    if (
        not parts
        or len(path) > 4096
        or ".." in path.replace("\\", "/").split("/")
        or any(char in forbidden or "\ud800" <= char <= "\udfff" for char in path)
    ):
        raise bad_request("A `path` must name a file below the server's root, without `..`.")
    return "/".join(parts)


def is_ipynb(path: str) -> bool:
    return path.lower().endswith(protocol.IPYNB_EXTENSION)


def size_limit(path: str) -> int:
    return limits.NOTEBOOK_BYTES if is_ipynb(path) else limits.SCRIPT_BYTES


def _model(data: bytes) -> Json:
    return {"type": "file", "format": "base64", "content": to_base64(data)}


def _seconds(time: object) -> float:
    """A model's `last_modified`, which jupyter-fs's fsspec drives give as text; 0 if unknown."""
    with contextlib.suppress(ValueError, OverflowError, OSError):
        if isinstance(time, str):
            # Python 3.10 does not read the `Z`.
            time = datetime.fromisoformat(time.replace("Z", "+00:00"))
        if isinstance(time, datetime):
            return time.timestamp()
    return 0


def _not_a_file(path: str) -> BridgeError:
    return BridgeError("bad_request", f"{path} is not a file.", "Name a script or a notebook.")


def _unreadable(path: str, error: Exception) -> BridgeError:
    if isinstance(error, PermissionError) or getattr(error, "status_code", None) == 403:
        return BridgeError(
            "unauthorized",
            f"The server may not read {path}.",
            "Make it readable for the user who runs the server.",
        )
    log.debug("Could not read %s", path, exc_info=error)
    return BridgeError("internal", f"{path} could not be read.", "Check the server's storage.")


class Files:
    def __init__(self, manager: Any) -> None:
        self.manager = manager

    def on_disk(self, path: str) -> Path | None:
        return disk.os_path(self.manager, path)

    def as_stored(self, path: str) -> str:
        """The spelling of `path` that exists, if one does."""
        if len(forms := spellings(path)) == 1:
            return path
        if found := [each for each in forms if os.path.lexists(self.on_disk(each) or "")]:
            return found[0]
        folder, slash, name = path.rpartition("/")
        return self.as_stored(folder) + slash + name

    def locate(self, path: str) -> drives.Place:
        """The manager that keeps `path`, and its name there. Raises `not_found`."""
        place = drives.locate(self.manager, path)
        if place is None:
            raise no_file(path)
        return place

    async def check(self, path: str) -> str:
        """Clean `path`, and refuse it if it is hidden or a folder. It need not exist."""
        path = self.as_stored(drives.drive_first(self.manager, clean_path(path)))
        # In `DRIVE:../a.py`, the `..` shows only without the drive's name.
        clean_path(self.locate(path).path)
        try:
            if not self.manager.allow_hidden and await ensure_async(self.manager.is_hidden(path)):
                raise no_file(path)
            if await ensure_async(self.manager.dir_exists(path)):
                raise _not_a_file(path)
        except (HTTPError, OSError, ValueError):
            raise no_file(path) from None
        return path

    def lands_in(self, path: str, folder: str = "") -> str | None:
        """The real name of the file that a write to `path` changes.

        None if symbolic links lead it out of `folder`, or to a hidden file. The contents manager
        checks only the path as it is spelled. With no `folder`, the bound is the root of the drive.
        """
        file = self.on_disk(path)
        if file is None:
            return posixpath.basename(path)
        bound = self.on_disk(folder or self.locate(path).prefix)
        found = disk.landing(file, bound) if bound else None
        if found is None:
            return None
        hidden = any(part.startswith(".") for part in found.parts)
        return None if hidden and not self.manager.allow_hidden else found.name

    async def _get(self, path: str, **options: Any) -> Any:
        try:
            return await ensure_async(self.manager.get(path, type="file", **options))
        except Exception as error:
            if isinstance(error, FileNotFoundError) or getattr(error, "status_code", None) == 404:
                return None
            # The file can vanish between the manager's checks and its read.
            if not await ensure_async(self.manager.file_exists(path)):
                return None
            raise _unreadable(path, error) from error

    async def stamp(self, path: str) -> Stamp | None:
        """None if there is no file."""
        file = self.on_disk(path)
        if file is None:
            model = await self._get(path, content=False)
            if model is None:
                return None
            size = model.get("size") or 0
            # An fsspec drive describes a missing file as an empty one.
            if not size and not await ensure_async(self.manager.file_exists(path)):
                return None
            # With no inode and perhaps no time, only the name tells two files of one size apart.
            detail: object = (model["writable"], path.lower())
            return Stamp(size, _seconds(model.get("last_modified")), detail=detail)
        try:
            # The manager's own model describes a symbolic link rather than its target.
            info = file.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        except OSError as error:
            raise _unreadable(path, error) from error
        if not stat.S_ISREG(info.st_mode):
            raise _not_a_file(path)
        changed = max(info.st_mtime, info.st_ctime)
        detail = (info.st_mtime_ns, info.st_ctime_ns, info.st_mode)
        return Stamp(info.st_size, changed, info.st_ino, detail)

    async def read(self, path: str) -> Content | None:
        """None if there is no file. One that is too large is refused without being read."""
        stamp = await self.stamp(path)
        if stamp is None:
            return None
        limit = size_limit(path)
        if stamp.size > limit:
            raise too_large(path, limit)
        model = await self._get(path, content=True, format="base64")
        if model is None:
            return None
        text = model["content"]
        data = text.encode() if model.get("format") == "text" else base64.b64decode(text)
        if len(data) > limit:
            raise too_large(path, limit)
        # An fsspec drive calls every file writable.
        file = self.on_disk(path)
        writable = bool(model["writable"]) and (file is None or os.access(file, os.W_OK))
        return Content(data, writable, stamp)

    async def make_folder(self, folder: str) -> None:
        if folder and not await ensure_async(self.manager.dir_exists(folder)):
            await self.make_folder(posixpath.dirname(folder))
            try:
                await ensure_async(self.manager.save({"type": "directory"}, folder))
            except Exception as error:
                if not await ensure_async(self.manager.dir_exists(folder)):
                    raise write_failure(f"{folder}/", error) from error

    async def write(self, path: str, data: bytes, old: Content | None) -> bool:
        """Replace `old` with `data`. After a failure the file holds `old` again.

        False, with nothing written, if something else has touched the file since `old` was read.
        """
        if len(data) > size_limit(path):
            raise too_large(path, size_limit(path))
        if old is None:
            await self.make_folder(posixpath.dirname(path))
        model = _model(data)
        # Reading takes several turns of the event loop. On disk, none lies between here and
        # the moment at which Jupyter opens the file.
        if await self.stamp(path) != (old.stamp if old else None):
            return False
        try:
            await ensure_async(self.manager.save(model, path))
        except Exception as error:
            failure = write_failure(path, error)
            if failure.code == "internal":
                log.error("Could not write %s", path, exc_info=error)
            try:
                await self._undo(path, old.data if old else None, data)
            except Exception as second:
                log.error("Could not restore %s after a failed write", path, exc_info=second)
                raise internal(f"{failure.message} It may be incomplete; save again.") from second
            raise failure from error
        return True

    async def swap(self, path: str, data: bytes, old: Content) -> bool | None:
        """As `write`, but by a rename, so that even a killed server leaves a whole file.

        The manager is bypassed, so its save hooks do not run. None, with nothing written, if the
        file cannot be replaced in this way.
        """
        if len(data) > size_limit(path):
            raise too_large(path, size_limit(path))
        file = self.on_disk(path)
        if file is None:
            return None
        file, new = file.resolve(), None
        try:
            new = await asyncio.to_thread(disk.write_beside, file, old.data, data)
            if await self.stamp(path) != old.stamp:
                return False
            if new is None:
                return None
            replace_file(new, file)
        except FileNotFoundError:
            return False
        except OSError as error:
            if disk.is_refusal(error):
                return None
            log.error("Could not write %s", path, exc_info=error)
            raise write_failure(path, error) from error
        finally:
            if new is not None:
                new.unlink(missing_ok=True)
        return True

    async def _undo(self, path: str, old: bytes | None, new: bytes) -> None:
        if file := self.on_disk(path):
            await asyncio.to_thread(disk.undo_write, file, old, new)
        elif old is not None:
            found = await self.read(path)
            if found is None or (found.data != old and new.startswith(found.data)):
                await ensure_async(self.manager.save(_model(old), path))

    async def rename(self, path: str, to: str) -> None:
        """Rename this one file. Jupytext's manager would rename the paired script with it."""
        source, target = self.on_disk(path), self.on_disk(to)
        old, new = self.locate(path), self.locate(to)
        if old.manager is not new.manager:
            raise bad_request(f"{path} cannot be moved to another drive.")
        try:
            if source and target:
                source.rename(target)
            else:
                # jupyter-fs does not pass this method on to its drives.
                await ensure_async(old.manager.rename_file(old.path, new.path))
        except Exception as error:
            raise write_failure(path, error) from error
