"""One state of a file, and the journal event that describes it."""

import asyncio
import hashlib
from dataclasses import dataclass, field, replace

from .. import limits, protocol
from ..errors import BridgeError, too_large
from ..wire import dumps, loads, to_base64
from .contents import Files, is_ipynb

#: The revision of a file that exists but was not read. No content has this hash.
UNREAD = "0" * 64


@dataclass(frozen=True)
class Snapshot:
    """Snapshots are equal when hosts need not hear of the difference."""

    revision: str | None = None
    writable: bool = True
    error: protocol.ErrorInfo | None = None
    #: What hosts get: the bytes, or for a well-formed notebook its cells without their outputs.
    data: bytes | None = field(default=None, compare=False)
    is_notebook: bool = field(default=False, compare=False)

    def event(self) -> protocol.FileEvent:
        event: protocol.FileEvent = {
            "kind": "file",
            "revision": self.revision,
            "bytes": to_base64(self.data),
            "writable": self.writable,
        }
        return {**event, "error": self.error} if self.error else event

    def looks_unfinished_after(self, last: "Snapshot") -> bool:
        """Whether this is what a save that replaces `last` could look like from the middle."""
        if self.revision == last.revision or last.revision is None:
            return False
        if self.data is None:
            return self.error is None or self.error["code"] != "too_large"
        if last.is_notebook:
            return not self.is_notebook
        return not self.data or (last.data or b"").startswith(self.data)


def revision_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def _without_outputs(data: bytes) -> bytes | None:
    """None unless `data` is a notebook."""
    try:
        notebook = loads(data)
        for cell in notebook["cells"]:
            if cell["cell_type"] == "code":
                cell.update(outputs=[], execution_count=None)
    except (ValueError, TypeError, KeyError):
        return None
    return dumps(notebook).encode()


async def take_snapshot(files: Files, path: str, last: Snapshot | None) -> Snapshot:
    try:
        content = await files.read(path)
    except BridgeError as error:
        return Snapshot(UNREAD, False, error.info())
    if content is None:
        return Snapshot()
    revision = revision_of(content.data)
    if last is not None and last.revision == revision:
        return replace(last, writable=content.writable)
    cells = None
    if is_ipynb(path):
        cells = await asyncio.to_thread(_without_outputs, content.data)
    data = cells or content.data
    if len(data) > limits.SCRIPT_BYTES:
        failure = too_large(f"{path}, without its outputs,", limits.SCRIPT_BYTES)
        return Snapshot(revision, content.writable, failure.info())
    return Snapshot(revision, content.writable, None, data, is_notebook=cells is not None)
