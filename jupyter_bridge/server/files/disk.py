"""What we must know of contents managers that keep their files on disk, beyond their public API."""

import contextlib
import errno
import os
import shutil
import tempfile
from pathlib import Path

from jupyter_server.services.contents.fileio import path_to_intermediate
from jupyter_server.services.contents.manager import ContentsManager

from ..platforms import replace_file
from . import drives


def os_path(manager: ContentsManager, path: str) -> Path | None:
    """Where the manager keeps `path`; None if not on disk."""
    place = drives.locate(manager, path)
    return drives.on_disk(place) if place else None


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


def write_beside(file: Path, old: bytes, new: bytes) -> Path | None:
    """Write `new` to a hidden file that a rename can put in the place of `file`, which is no link.

    None if the rename would change more than the content: the file has hard links, or an owner that
    we cannot give to another. Also None if its folder is read-only, or if it does not hold `old`,
    as with a manager that encrypts what it stores. Raises `OSError`.
    """
    info = file.stat()
    if info.st_nlink > 1 or file.read_bytes() != old:
        return None
    with contextlib.ExitStack() as on_failure:
        try:
            handle, name = tempfile.mkstemp(prefix=".~bridge-", dir=file.parent)
            on_failure.callback(os.unlink, name)
            with open(handle, "wb") as stream:
                made = os.fstat(handle)
                if (made.st_uid, made.st_gid) != (info.st_uid, info.st_gid):
                    os.chown(name, info.st_uid, info.st_gid)
                # Before the write, since this copies the times as well as the permissions.
                shutil.copystat(file, name)
                stream.write(new)
                stream.flush()
                os.fsync(handle)
        except OSError as error:
            if is_refusal(error):
                return None
            raise
        on_failure.pop_all()
    return Path(name)


def is_refusal(error: OSError) -> bool:
    """Whether a file that could not be replaced may still be written in place.

    A file that is mounted into a container is busy, and an owner from outside it is invalid.
    """
    codes = (errno.EROFS, errno.EBUSY, errno.EINVAL, errno.ENOTSUP, errno.ENOSYS)
    return isinstance(error, PermissionError) or error.errno in codes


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
            replace_file(backup, file)
        else:
            file.write_bytes(old)
    with contextlib.suppress(OSError):
        backup.unlink()


def _nearest_folder(file: Path) -> Path:
    return next(each for each in file.resolve().parents if os.path.exists(each))


def is_writable(file: Path) -> bool:
    """Whether `file` could be replaced, or made along with its folders."""
    needed = (file, _nearest_folder(file))
    return all(os.access(each, os.W_OK) for each in needed if os.path.exists(each))


def has_room(file: Path, size: int) -> bool:
    """Whether `size` bytes could be written beside `file`. Reserving them also asks a quota."""
    try:
        if not hasattr(os, "posix_fallocate"):
            return shutil.disk_usage(_nearest_folder(file)).free > size
        with tempfile.TemporaryFile(dir=_nearest_folder(file), prefix=".~") as probe:
            os.posix_fallocate(probe.fileno(), 0, size)
    except OSError as error:
        return error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
    return True
