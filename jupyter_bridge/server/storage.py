"""Private, versioned files under Jupyter's data directory."""

import contextlib
import hashlib
import os
from pathlib import Path

from .platforms import replace_file
from .wire import Json, dumps, loads

#: Of `run.json`, the event logs beside it, and kept data.
FORMAT_VERSION = 1


def digest(name: str) -> str:
    """A file name for any string."""
    return hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()[:32]


def _make_folder(folder: Path) -> None:
    # `mkdir(parents=True)` would give the mode to the last folder only.
    if not folder.is_dir():
        _make_folder(folder.parent)
        folder.mkdir(mode=0o700, exist_ok=True)


def append(file: Path, data: bytes) -> None:
    _make_folder(file.parent)
    with open(file, "ab", opener=lambda name, flags: os.open(name, flags, 0o600)) as stream:
        stream.write(data)


def remove(file: Path) -> None:
    with contextlib.suppress(OSError):
        file.unlink()


def replace(file: Path, data: bytes) -> None:
    """Write all of `data`, or raise `OSError` and leave the file as it was."""
    draft = file.with_suffix(f".{os.getpid()}.tmp")
    try:
        remove(draft)
        append(draft, data)
        replace_file(draft, file)
    except OSError:
        remove(draft)
        raise


def encode(document: Json) -> bytes:
    return dumps({"version": FORMAT_VERSION, **document}).encode()


def read(file: Path) -> Json | None:
    """What `encode` wrote; None if it is missing, damaged or of another version."""
    try:
        document = loads(file.read_bytes())
    except (OSError, ValueError):
        return None
    known = isinstance(document, dict) and document.get("version") == FORMAT_VERSION
    return document if known else None
