"""Drives: the contents managers between which jupyter-fs's `MetaManager` shares out paths.

The path `1a2b3c4d:data/a.py` is `data/a.py` on the drive `1a2b3c4d`. A path with no colon is on the
default drive. Any other contents manager is a single default drive.

jupyter-fs has no public way to ask where a file is, so every use of its private API is here.
"""

import os
import sys
from pathlib import Path
from typing import Any, NamedTuple

from jupyter_server.services.contents.filemanager import FileContentsManager


class Place(NamedTuple):
    """A path as the manager that really keeps the file knows it."""

    manager: Any
    #: What stands before `path` in the API: a drive's name and a colon, or nothing.
    prefix: str
    path: str


def _is_a(value: object, module: str, name: str) -> bool:
    """`isinstance` with no import, as the package is optional and is loaded if it is in use."""
    return isinstance(value, getattr(sys.modules.get(module), name, ()))


def _drives(manager: Any) -> dict[str, Any] | None:
    # Read each time, since the page can add and remove drives.
    is_meta = _is_a(manager, "jupyterfs.metamanager", "MetaManagerShared")
    return manager._managers if is_meta else None


def locate(manager: Any, path: str) -> Place | None:
    """None if `path` names a drive that does not exist."""
    drives = _drives(manager)
    if drives is None:
        return Place(manager, "", path)
    name, colon, rest = path.partition(":") if ":" in path else ("", "", path)
    return Place(drives[name], name + colon, rest.strip("/")) if name in drives else None


def drive_first(manager: Any, path: str) -> str:
    """Turn `__outputs__/DRIVE:a.py.ipynb` into `DRIVE:__outputs__/a.py.ipynb`.

    Hosts know nothing of drives, so they take `DRIVE:a.py` for the name of a file in the root.
    """
    before, colon, rest = path.partition(":")
    folder, _, name = before.rpartition("/")
    if colon and folder and name and name in (_drives(manager) or ()):
        return f"{name}:{folder}/{rest}"
    return path


def on_disk(place: Place) -> Path | None:
    """Where the file is on the server's disk; None if it is kept elsewhere."""
    manager, path = place.manager, place.path
    # These two inherit from `FileContentsManager`, but never use its root folder.
    if _is_a(manager, "jupyterfs.manager", "FSSpecManager"):
        is_local = _is_a(manager._fs, "fsspec.implementations.local", "LocalFileSystem")
        return Path(os.path.abspath(manager._normalize_path(path) or "/")) if is_local else None
    if _is_a(manager, "jupyterfs.manager", "FSManager"):
        system = manager._pyfilesystem_instance
        return Path(system.getsyspath(path)) if system.hassyspath(path) else None
    if isinstance(manager, FileContentsManager):
        # Private, but it is the method that subclasses override to lay files out differently.
        return Path(manager._get_os_path(path))  # type: ignore[no-untyped-call]
    return None
