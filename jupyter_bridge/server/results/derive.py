"""The output file's text and signature, made from an archive a piece at a time."""

import contextlib
import hashlib
import os
import shutil
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jupyter_server.utils import check_pid

from ..wire import Json, loads
from . import pieces
from .archive import Archive, Result


class _Outputs(list[Any]):
    """A cell's outputs, read only while the notary goes through them."""

    def __init__(self, archive: Archive, result: Result) -> None:
        self._archive = archive
        self._result = result

    def __iter__(self) -> Iterator[Any]:
        for piece in self._archive.read(self._result):
            yield from pieces.unpack(piece)


class Derivation:
    """The archive's cells at the moment of creation. Its methods block."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._own = archive.index["own"]
        self.notebook = archive.index["notebook"]
        self._results = [archive.results.get(cell.get("result", "")) for cell in archive.cells]
        self.is_trusted = all(r.get("trusted") or not r["rich"] for r in self._results if r)

    def text(self) -> Iterator[bytes]:
        mark = uuid.uuid4().hex
        node, filled = self._skeleton()
        for cell, _ in filled:
            cell["outputs"] = [mark]
        *parts, last = pieces.encode(node).split(f'"{mark}"'.encode())
        for part, (_, result) in zip(parts, filled, strict=True):
            yield part
            for number, piece in enumerate(self._archive.read(result)):
                yield pieces.SEPARATOR if number else b""
                yield piece
        yield last + b"\n"

    def signature(self, notary: Any) -> str:
        node, filled = self._skeleton()
        for cell, result in filled:
            cell["outputs"] = _Outputs(self._archive, result)
        return str(notary.compute_signature(node))

    def _skeleton(self) -> tuple[Any, list[tuple[Json, Result]]]:
        """The notebook without outputs, and its cells that have some."""
        cells = []
        for stored, result in zip(self.notebook["cells"], self._results, strict=True):
            cells.append(
                {key: value for key, value in stored.items() if key not in ("result", "saved")}
            )
            metadata = {n: v for n, v in stored["metadata"].items() if n != "jupyter_bridge"}
            note = {n: v for n, v in (result or {}).items() if n in ("ran", "displays") and v}
            cells[-1]["metadata"] = (
                {**metadata, "jupyter_bridge": note} if note and self._own else metadata
            )
            if stored["cell_type"] == "code":
                cells[-1].update(outputs=[], execution_count=result and result["execution_count"])
            elif result and result["pieces"]:
                cells[-1].update(loads(self._archive.content(result)))
        node = pieces.in_lines({**self.notebook, "cells": cells})
        pairs = zip(node.cells, self._results, strict=True)
        return node, [(c, r) for c, r in pairs if r and r["type"] == "code" and r["pieces"]]


def write_draft(file: Path, text: Iterator[bytes]) -> tuple[Path, str]:
    """Write what will replace `file` beside it. Gives that draft, and its revision."""
    prefix = f".~{file.name[-100:]}."
    for name in os.listdir(file.parent):
        pid = name.removeprefix(prefix)
        # A server that was killed leaves its draft.
        if name != pid and pid.isdigit() and (int(pid) == os.getpid() or not check_pid(int(pid))):
            (file.parent / name).unlink()
    draft, revision = file.with_name(f"{prefix}{os.getpid()}"), hashlib.sha256()
    try:
        with draft.open("xb") as stream:
            with contextlib.suppress(OSError):
                shutil.copymode(file, draft)
            for part in text:
                stream.write(part)
                revision.update(part)
            stream.flush()
            os.fsync(stream.fileno())
    except OSError:
        draft.unlink(missing_ok=True)
        raise
    return draft, revision.hexdigest()
