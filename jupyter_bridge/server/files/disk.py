"""What we must know of contents managers that keep their files on disk, beyond their public API."""

import contextlib
import os
from pathlib import Path

from jupyter_server.services.contents.fileio import path_to_intermediate
from jupyter_server.services.contents.filemanager import FileContentsManager
from jupyter_server.services.contents.manager import ContentsManager


def os_path(manager: ContentsManager, path: str) -> Path | None:
    """Where the manager keeps `path`; None if not on disk."""
    if not isinstance(manager, FileContentsManager):
        return None
    # Private, but it is the method that subclasses override to lay files out differently.
    return Path(manager._get_os_path(path))  # type: ignore[no-untyped-call]


def landing(file: Path, folder: Path) -> Path | None:
    """Where a write to `file` lands, relative to the real `folder`; None if anywhere else."""
    real, bound = Path(os.path.realpath(file)), os.path.realpath(folder)
    # Jupyter first copies the file to a backup of a known name, and would follow a link there.
    backups = (path_to_intermediate(str(each)) for each in _names_of(file))  # type: ignore[no-untyped-call]
    if not real.is_relative_to(bound) or any(map(os.path.islink, backups)):
        return None
    return real.relative_to(bound)


def _names_of(file: Path) -> list[Path]:
    """The names that Jupyter, which resolves one link at most, may write `file` by."""
    return [file, file.parent / os.readlink(file)] if file.is_symlink() else [file]


def undo_write(file: Path, old: bytes | None, new: bytes) -> None:
    """Put `old` back after a failed write of `new`. Raises `OSError` if that fails too.

    Jupyter writes in place after making a backup. When the disk fills up it can leave the file
    cut short, and the backup, whole or not, lying beside it.
    """
    file = file.resolve()
    backup = Path(path_to_intermediate(str(file)))  # type: ignore[no-untyped-call]
    found = file.read_bytes() if file.is_file() else None
    # Anything but a start of `new` is another program's work, and stays.
    if found is not None and found != old and new.startswith(found):
        if old is None:
            file.unlink()
        elif backup.is_file() and backup.read_bytes() == old:
            os.replace(backup, file)
        else:
            file.write_bytes(old)
    with contextlib.suppress(OSError):
        backup.unlink()
