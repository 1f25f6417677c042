"""What differs between Linux, macOS and Windows. A decision takes that as a parameter."""

import os
import shutil
import sys
import time
import unicodedata
from pathlib import Path

#: How long a virus scanner or an indexer may hold a file that was just written, in seconds.
SCANNER = 3.0


def replace_file(source: Path | str, target: Path | str, platform: str = sys.platform) -> None:
    deadline = time.monotonic() + SCANNER
    while True:
        try:
            return os.replace(source, target)
        except PermissionError:
            if platform != "win32" or time.monotonic() > deadline:
                raise
        time.sleep(0.02)


def find_program(name: str, platform: str = sys.platform) -> str | None:
    """On `PATH`. Given a bare name, `shutil.which` on Windows looks in the current folder first."""
    file = f"{name}.exe" if platform == "win32" and not name.lower().endswith(".exe") else name
    found = (shutil.which(os.path.join(f, file)) for f in os.get_exec_path() if os.path.isabs(f))
    return next(filter(None, found), None)


def spellings(path: str) -> list[str]:
    """`path` first. macOS may give `é` as two characters, which on Linux is another file."""
    forms = (unicodedata.normalize("NFC", path), unicodedata.normalize("NFD", path))
    return [path] if path.isascii() else list(dict.fromkeys([path, *forms]))
