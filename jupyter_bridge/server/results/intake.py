"""Taking what another program, or an earlier release, wrote into an output file as results."""

import uuid
from datetime import datetime, timezone
from typing import Any

from .. import protocol, storage
from ..runs.run import format_time, now
from ..wire import Json, fields_of
from .archive import Archive, Result


def source_digest(cell: Json) -> str:
    return storage.digest(cell["source"].strip())


def filed_cells(cells: list[Json], results: list[Result]) -> dict[str, list[Any]]:
    """`results` are those of `cells`, as the file has them."""
    by_id = {result["id"]: result for result in results}
    return {
        _key(at, cell): _filed(cell, cell.get("result"), by_id.get(cell.get("result", "")))
        for at, cell in enumerate(cells)
    }


def _filed(cell: Json, id_: str | None, content: Result | None) -> list[Any]:
    # A result can be amended, so its id does not say what the file holds.
    return [source_digest(cell), id_, content and _content_digest(content)]


def _content_digest(result: Result) -> str:
    return storage.digest(f"{result['execution_count']}{result['pieces']}")


def _key(index: int, cell: Json) -> str:
    return str(cell.get("id", index))


def _part(value: object, *keys: str) -> Any:
    for key in keys:
        value = value.get(key) if isinstance(value, dict) else None
    return value


def take_in(archive: Archive, notebook: Any, trusted: bool, written: float) -> None:
    """Make the cells of `notebook`, which is as nbformat holds one, the current ones. Blocks."""
    index = archive.index
    time = now()
    if written:
        time = min(time, format_time(datetime.fromtimestamp(written, timezone.utc)))
    filed = index["filed"].get("cells", {})
    ours = {_key(at, cell): cell.get("result") for at, cell in enumerate(archive.cells)}
    alike = {(r["source"], r["execution_count"], *r["pieces"]): r for r in archive.results.values()}
    ledger = _part(notebook.metadata, "jupyter_bridge", "ledger")
    found, cells = {}, []
    for at, cell in enumerate(notebook.cells):
        key = _key(at, cell)
        digest, id_, content = filed.get(key, (None, None, None))
        last, current = archive.results.get(id_ or ""), archive.results.get(ours.get(key) or "")
        new = _result_of(archive, cell, at, trusted, _part(ledger, "cells", key))
        result: Result | None
        shown: Result | None
        if last and content == _content_digest(new):
            # The writer left these outputs alone, and ours may be newer.
            result, shown = last, current or last
        elif new["cleared"] and not (index["own"] and last and digest == source_digest(cell)):
            # Git and Jupytext write pairs without outputs, which is no wish to be rid of them.
            result, shown = None, None if index["own"] else current
        else:
            same = alike.get((new["source"], new["execution_count"], *new["pieces"]))
            new["lineage"] = (current or new)["lineage"]
            result = shown = same if same and not new["cleared"] else new
            result["time"] = max(time, result["time"])
            archive.add(result)
        bare = {n: v for n, v in cell.items() if n not in ("outputs", "attachments", "result")}
        found[key] = _filed(cell, result and result["id"], new)
        fits = shown and shown["type"] == cell.cell_type
        cells.append({**bare, "result": shown["id"]} if shown and fits else bare)

    known = {digest for digest, *_ in filed.values()} | set(map(source_digest, archive.cells))
    sources = {source_digest(cell) for cell in cells if cell["source"].strip()}
    index["foreign"] = [] if index["own"] else sorted(sources - (known - set(index["foreign"])))
    metadata = dict(notebook.metadata)
    earlier = _part(index["notebook"], "metadata", "jupyter_bridge", "ledger")
    if ledger is None and earlier is not None:
        # What the kernel holds is as it was, and each result says what it read.
        mark = {"version": protocol.OUTPUTS_VERSION, "ledger": {**earlier, "cells": {}}}
        metadata["jupyter_bridge"] = mark
    index["notebook"] = {**notebook, "metadata": metadata, "cells": cells}
    index["filed"] = {"cells": found}
    index["epoch"] += 1


def _result_of(archive: Archive, cell: Any, index: int, trusted: bool, entry: object) -> Result:
    id_, count = uuid.uuid4().hex, cell.get("execution_count")
    note = {name: _part(cell.metadata, "jupyter_bridge", name) for name in ("ran", "displays")}
    is_code = cell.cell_type == "code"
    info = {
        "id": id_,
        "lineage": id_,
        "type": cell.cell_type,
        "source": cell.source,
        "index": index,
        "execution_count": count if is_code and isinstance(count, int) else None,
        "trusted": trusted,
        "time": "",
        **({"ran": note["ran"]} if isinstance(note["ran"], str) else {}),
        **({"displays": note["displays"]} if isinstance(note["displays"], dict) else {}),
        **({"entry": entry} if entry else {}),
    }
    content = {"outputs": cell.outputs} if is_code else {"attachments": cell.get("attachments")}
    return archive.pack(
        fields_of(protocol.ResultInfo, info), fields_of(protocol.ResultContent, content)
    )
