"""Saves an `.ipynb` whose only changes are outputs from the user's own kernel.

Saving it with type `notebook` would reformat it, and Jupytext's manager would rewrite its paired
script. So it is written as bytes, and what else Jupyter does for a notebook is done here: it runs
the save hooks, and signs the notebook if all its outputs are trusted.
"""

import asyncio
import contextlib
import copy
from collections.abc import Iterator
from typing import Any

import nbformat
from jupyter_core.utils import ensure_async
from tornado.web import HTTPError

from ..errors import BridgeError, internal, read_only
from ..tasks import log
from .contents import Content, Files

_nbformat: Any = nbformat


def _parse(data: bytes) -> Any:
    """The notebook as Jupyter reads it, with no `trusted` marks; None if Jupyter could not."""
    try:
        notebook = _nbformat.v4.reads(data)
        return notebook if notebook.nbformat == 4 else None
    except (ValueError, TypeError, KeyError, AttributeError, RecursionError):
        return None


def _serialize(notebook: Any) -> bytes:
    # `nbformat.writes` would also repair the notebook, which breaks its signature. A lone
    # surrogate comes out as its JSON escape.
    return f"{_nbformat.v4.writes(notebook)}\n".encode("utf-8", "backslashreplace")


def _unmarked(notebook: Any) -> Any:
    """A copy without the cells' `trusted` marks, which no file holds."""
    notebook = _nbformat.from_dict(notebook)
    return _nbformat.v4.rwbase.strip_transient(notebook)


@contextlib.contextmanager
def _signatures(path: str) -> Iterator[None]:
    """An untrusted notebook is better than lost outputs. A lone surrogate cannot be signed."""
    try:
        yield
    except Exception as error:
        log.warning("Could not use the signature of %s: %r", path, error)


class RunSave:
    """One such save.

    `note` is the host's `{"made": [INDEX, ...]}`: the cells whose outputs its kernel made. The
    bytes cannot show that of a cell that gave the same outputs again. With no note, they are the
    cells whose outputs have changed.
    """

    def __init__(self, files: Files, path: str, data: bytes, note: object) -> None:
        self._files = files
        self._path = path
        self._place = files.locate(path)
        self._sent = data
        made = note.get("made") if isinstance(note, dict) else None
        self._made = made if isinstance(made, list) else None
        # What to write. It is kept so that hooks run once, however many attempts the write takes.
        self._data: bytes | None = None

    async def write(self, old: Content) -> bool:
        """As `Files.write`."""
        if not old.writable:
            raise read_only(self._path)
        if self._data is None:
            self._data = await self._prepare(old.data)
        if self._data != old.data:
            swapped = await self._files.swap(self._path, self._data, old)
            if swapped is None:
                # The manager runs the hooks itself. To those before the save, this is a `file`.
                return await self._files.write(self._path, self._data, old)
            if not swapped:
                return False
        await self._announce()
        return True

    async def _prepare(self, old: bytes) -> bytes:
        """Run the pre-save hooks and sign, so that the file is never ahead of its signature."""
        sent = await asyncio.to_thread(_parse, self._sent)
        if sent is None:
            return self._sent
        marked = await asyncio.to_thread(copy.deepcopy, sent)
        # The notary's database belongs to this thread, and hooks expect to run in it too.
        with _signatures(self._path):
            self._mark_trusted(marked, await asyncio.to_thread(_parse, old))
        model = {"type": "notebook", "format": "json", "content": marked}
        self._run_pre_save_hooks(model)
        try:
            notebook = await asyncio.to_thread(_nbformat.from_dict, model["content"])
            is_same = await asyncio.to_thread(_unmarked, notebook) == sent
            data = self._sent if is_same else await asyncio.to_thread(_serialize, notebook)
        except (ValueError, TypeError, KeyError, AttributeError) as error:
            log.error("A pre-save hook damaged %s", self._path, exc_info=error)
            raise internal(f"A save hook left no notebook to write to {self._path}.") from error
        with _signatures(self._path):
            self._place.manager.check_and_sign(notebook, self._place.path)
        return data

    def _mark_trusted(self, notebook: Any, old: Any) -> None:
        """Mark the cells as a page would have: by the old file's signature, or as just run."""
        if old is None or len(old.cells) != len(notebook.cells):
            return
        with _signatures(self._path):
            self._place.manager.mark_trusted_cells(old, self._place.path)
        for index, (cell, before) in enumerate(zip(notebook.cells, old.cells, strict=True)):
            if cell.cell_type == "code":
                is_kept = cell.get("outputs") == before.get("outputs")
                is_made = not is_kept if self._made is None else index in self._made
                was_trusted = is_kept and before.metadata.get("trusted", False)
                cell.metadata["trusted"] = is_made or was_trusted

    def _run_pre_save_hooks(self, model: dict[str, Any]) -> None:
        try:
            self._place.manager.run_pre_save_hooks(model=model, path=self._place.path)
        except HTTPError as error:
            # This is how a hook refuses a save. Jupyter only logs its other errors.
            raise BridgeError(
                "read_only",
                f"A save hook refused {self._path}: {error}",
                "See the server's `pre_save_hook`.",
            ) from error

    async def _announce(self) -> None:
        """What a manager does after it has written a notebook. The file stays if this fails."""
        manager, path = self._place.manager, self._place.path
        try:
            model = await ensure_async(manager.get(path, content=False))
            os_path = self._files.on_disk(self._path) or path
            manager.run_post_save_hooks(model=model, os_path=str(os_path))
            manager.emit(data={"action": "save", "path": path})
        except Exception as error:
            log.warning("%s was saved, but what follows a save failed: %s", self._path, error)
