"""Answers the page's questions about variables, without making a cell wait.

A question is a shell message of our own type. It is answered on iopub from a thread, so the kernel
is free again at once, however long a sort takes. `src/lab/variables/questions.ts` has the fields.
"""

from __future__ import annotations

import contextlib
import sys
import threading
from typing import TYPE_CHECKING, Any

from .tables import Rows, Table, kind_of
from .variables import clip, has_shape, users_variables

if TYPE_CHECKING:
    from .script import Json, Script

MAX_VARIABLES = 1000
MAX_TEXT = 200
COLLECTIONS = (list, tuple, set, frozenset, dict, str, bytes, bytearray)
#: The only values that are shown. Any other's `repr` may be slow, or change something.
SCALARS = (bool, int, float, complex, str, type(None))


class Viewer:
    def __init__(self, script: Script) -> None:
        self._script = script
        #: By name, how a table was last sorted and the order that this gave.
        self._orders: dict[str, tuple[object, Rows]] = {}

    def forget(self) -> None:
        """A cell may change any table, and may need the memory."""
        self._orders = {}

    def handle(self, stream: Any, ident: Any, message: Json) -> None:
        self._send(message, {"accepted": True})
        threading.Thread(target=self._answer, args=(message,), daemon=True).start()

    def _answer(self, message: Json) -> None:
        question = message["content"]
        try:
            reply = {"answer": self._window(question) if "name" in question else self._list()}
        except Exception as error:
            reply = {"error": clip(str(error) or type(error).__name__, MAX_TEXT)}
        self._send(message, reply)

    def _send(self, parent: Json, content: Json) -> None:
        kernel = self._script.kernel
        kernel.session.send(kernel.iopub_socket, "jupyter_bridge_answer", content, parent)

    def _list(self) -> Any:
        found = list(users_variables(self._script.shell).items())
        return {"count": len(found), "variables": [_entry(*each) for each in found[:MAX_VARIABLES]]}

    def _window(self, question: Json) -> Any:
        name = question["name"]
        if name not in self._script.shell.user_ns:
            raise LookupError(f"The kernel has no variable {name}.")
        value = self._script.shell.user_ns[name]
        if (kind := kind_of(value)) is None:
            raise TypeError(f"{name} is no data frame, series or array.")
        table, rows = kind(value), slice(*question["rows"])
        if (sort := question.get("sort")) is not None:
            rows = self._order(name, table, sort)[rows]
        columns = range(table.width)[slice(*question["columns"])]
        return {
            "shape": [len(table), table.width],
            "labels": [_text(label) for label in table.labels(rows)],
            "columns": [
                {
                    "name": clip(table.name(at), MAX_TEXT),
                    "dtype": clip(str(table.column(at).dtype), MAX_TEXT),
                    "cells": [_text(cell) for cell in table.cells(at, rows)],
                    **({"nulls": table.nulls(at)} if question.get("nulls") else {}),
                }
                for at in columns
            ],
        }

    def _order(self, name: str, table: Table, sort: Json) -> Rows:
        orders, key = self._orders, (sort, len(table))
        if name not in orders or orders[name][0] != key:
            try:
                orders[name] = key, table.order(sort["column"], sort["descending"])
            except Exception as error:
                raise TypeError(f"This column cannot be sorted: {error}") from None
        return orders[name][1]


def _text(cell: object) -> str | None:
    return None if cell is None else clip(str(cell), MAX_TEXT)


def _entry(name: str, value: Any) -> Json:
    kind = type(value)
    entry: Json = {"name": name, "type": kind.__name__}
    # What cannot be learnt is left out.
    with contextlib.suppress(Exception):
        if kind in COLLECTIONS:
            entry.update(shape=[len(value)], bytes=sys.getsizeof(value))
        if kind in SCALARS or (kind.__module__ == "numpy" and value.shape == ()):
            entry["value"] = clip(repr(value[:MAX_TEXT]) if kind is str else str(value), MAX_TEXT)
        elif has_shape(value):
            entry["table"] = kind_of(value) is not None
            entry["shape"] = [size if isinstance(size, int) else None for size in value.shape]
            entry["bytes"] = _size(value)
    return entry


def _size(value: Any) -> int:
    """Without the strings that a column of objects points to, which would all have to be read."""
    if hasattr(type(value), "estimated_size"):
        return int(value.estimated_size())
    if hasattr(type(value), "nbytes"):
        return int(value.nbytes)
    return int(value.memory_usage().sum())


def main(script: Script) -> None:
    viewer = Viewer(script)
    script.kernel.shell_handlers["jupyter_bridge_question"] = viewer.handle
    script.shell.events.register("post_execute", viewer.forget)
