"""Finding the archive of a script that was renamed behind the server's back, as by `git mv`."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

from .. import limits, storage
from .archive import INDEX, ORIGIN


def origins(folder: Path) -> Iterator[tuple[Path, Path]]:
    """Each archive in `folder`, with its script."""
    for file in folder.glob(f"*/{ORIGIN}"):
        with contextlib.suppress(OSError):
            yield file.parent, Path(os.fsdecode(file.read_bytes()))


def _lines(text: str) -> set[str]:
    # A script has its markdown and its magics as comments.
    stripped = (line.strip("#/-; \t") for line in text.splitlines())
    return {line for line in stripped if line and not line.startswith("%%")}


def _lines_of(script: Path) -> set[str]:
    with contextlib.suppress(OSError):
        if script.stat().st_size <= limits.SCRIPT_BYTES:
            return _lines(script.read_text("utf-8-sig", "replace"))
    return set()


def _likeness(one: set[str], other: set[str]) -> float:
    sizes = [sum(map(len, lines)) for lines in (one & other, one, other)]
    return sizes[0] and 2 * sizes[0] / (sizes[1] + sizes[2])


def earlier_name(folder: Path, root: Path, script: Path) -> Path | None:
    """The script below `root` that has gone, or been replaced, and whose cells `script` has.

    Like git, it takes a file that is at least half the same for a renamed one. Blocks.
    """
    lines, best, found = _lines_of(script), 0.5, None
    for archive, origin in origins(folder):
        if origin == script or origin.suffix != script.suffix or not origin.is_relative_to(root):
            continue
        with contextlib.suppress(OSError):
            if origin.stat().st_ctime <= (archive / INDEX).stat().st_mtime:
                continue
        index = storage.read(archive / INDEX)
        cells = index["notebook"]["cells"] if index else []
        stored = _lines("\n".join(cell["source"] for cell in cells))
        likeness = _likeness(stored, lines)
        if likeness >= best and _likeness(stored, _lines_of(origin)) < 0.5:
            best, found = likeness, origin
    return found
