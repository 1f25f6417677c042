"""Outputs as pieces of an `.ipynb`'s text, so that the file is written by joining them."""

import contextlib
import json
from collections.abc import Iterator
from typing import Any

import nbformat
from nbformat.v4.rwbase import split_lines

from ..wire import Json, loads

#: What stands between two outputs of a cell, and so between two pieces.
SEPARATOR = b",\n    "
#: Small outputs share a piece up to this size, to spare files.
_PIECE_BYTES = 256 << 10

_nbformat: Any = nbformat


def in_lines(notebook: Json) -> Any:
    """A copy in which texts are lists of lines, as far as the notebook is well-formed."""
    node = _nbformat.from_dict(notebook)
    with contextlib.suppress(TypeError, AttributeError):
        split_lines(node)  # type: ignore[no-untyped-call]
    return node


def encode(value: object) -> bytes:
    """JSON as nbformat lays it out. A lone surrogate comes out as its escape."""
    text = json.dumps(value, indent=1, sort_keys=True, ensure_ascii=False)
    return text.encode("utf-8", "backslashreplace")


def pack(outputs: list[Any]) -> Iterator[bytes]:
    """Equal outputs give equal pieces, whether their texts are whole or in lines."""
    texts: list[bytes] = []
    size = 0
    for output in outputs:
        node = in_lines({"cells": [{"cell_type": "code", "outputs": [output]}]})
        texts.append(encode(node.cells[0].outputs[0]).replace(b"\n", SEPARATOR[1:]))
        size += len(texts[-1])
        if size >= _PIECE_BYTES:
            yield SEPARATOR.join(texts)
            texts, size = [], 0
    if texts:
        yield SEPARATOR.join(texts)


def unpack(piece: bytes) -> list[Any]:
    outputs: list[Any] = loads(b"[%b]" % piece)
    return outputs
