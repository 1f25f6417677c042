"""Tells whether a file has changed since a cell used it. The kernel and the server both run this.

A stamp is a hash of the content. Of a large file only samples are read, so its stamp also has the
time of its last write, after an `@`. A folder or a pattern has a hash of its files' stamps.
"""

from __future__ import annotations

import glob
import hashlib
import itertools
import os
import stat
import time

ABSENT = "absent"
#: In bytes: the largest file that is read whole, and each sample of a larger one.
WHOLE = 16 << 20
SAMPLE = 32 << 10
SAMPLES = 32
#: Of a folder or a pattern: how many files count, and how many of those are read.
LISTED = 5000
READ = 50
#: In nanoseconds. A file can be written twice within one tick of the clock that dates it.
TICK = 50_000_000
REMEMBERED = 10_000

_known: dict[str, tuple[object, str]] = {}
#: For a large file: the last time that it was seen to have which was not given by `touch`.
_written: dict[str, int] = {}


def _members(path: str) -> list[str]:
    if os.path.isdir(path):
        found = (os.path.join(at, name) for at, _, names in os.walk(path) for name in names)
        return sorted(itertools.islice(found, LISTED))
    return sorted(itertools.islice(glob.iglob(path), LISTED)) if "*" in path else []


def _signature(info: os.stat_result) -> object:
    return info.st_size, info.st_mtime_ns, info.st_ctime_ns, info.st_ino


def signature(path: str) -> object:
    """Differs after any write, and costs no read."""
    try:
        if os.path.isfile(path):
            return _signature(os.stat(path))
        return [(each, _signature(os.stat(each))) for each in _members(path)]
    except (OSError, ValueError):
        return None


def _read(path: str, info: os.stat_result) -> str:
    with open(path, "rb") as file:
        if info.st_size <= WHOLE:
            # No more than its size, since a file of /proc has none and may never end.
            return hashlib.sha256(file.read(info.st_size)).hexdigest()[:16]
        # `touch` sets both times, and a write only one.
        if info.st_atime_ns != info.st_mtime_ns:
            _written[path] = info.st_mtime_ns
        digest = hashlib.sha256(str(info.st_size).encode())
        for number in range(SAMPLES):
            file.seek((info.st_size - SAMPLE) * number // (SAMPLES - 1))
            digest.update(file.read(SAMPLE))
    return f"{digest.hexdigest()[:16]}@{info.st_mtime_ns}"


def _of_file(path: str) -> str:
    info = os.stat(path)
    if not stat.S_ISREG(info.st_mode):
        return ABSENT
    known = _known.get(path)
    if known and known[0] == _signature(info):
        return known[1]
    found = _read(path, info)
    if len(_known) > REMEMBERED:
        _known.clear()
    if found.count("@") or abs(time.time_ns() - info.st_mtime_ns) > TICK:
        _known[path] = _signature(info), found
    return found


def stamp(path: str) -> str:
    try:
        if os.path.isfile(path):
            return _of_file(path)
        members = _members(path)
        parts = [
            (each, _of_file(each) if len(members) <= READ else signature(each)) for each in members
        ]
    except (OSError, ValueError):
        return ABSENT
    return hashlib.sha256(ascii(parts).encode()).hexdigest()[:16] if parts else ABSENT


def has_changed(path: str, old: str) -> bool:
    new = stamp(path)
    (digest, _, then), (present, _, _) = old.partition("@"), new.partition("@")
    if new == old or digest != present or not then.isdigit():
        return new != old
    return _written.get(path, int(then)) != int(then)
