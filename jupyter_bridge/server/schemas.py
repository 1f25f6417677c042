"""The shapes of request bodies and of hosts' calls, as `src/protocol` declares them."""

import base64
from typing import Any

from jsonschema import Draft202012Validator

from . import limits
from .errors import BridgeError, bad_request, too_large
from .wire import Json


def _kind(description: str, *types: str, **rules: Any) -> Json:
    return {"description": description, "type": list(types), **rules}


ANY: Json = {}
TEXT = _kind("a string", "string")
TEXT_OR_NULL = _kind("a string or null", "string", "null")
NAME = _kind("a string of 1 to 256 characters", "string", minLength=1, maxLength=256)
FLAG = _kind("true or false", "boolean")
NUMBER = _kind("a number", "number")
OBJECT = _kind("an object", "object")
LIST = _kind("a list", "array")


def _one_of(*values: str) -> Json:
    return {"description": "one of " + ", ".join(values), "enum": list(values)}


def _shape(required: Json, optional: Json | None = None, closed: bool = False) -> Json:
    return {
        **OBJECT,
        "properties": {**required, **(optional or {})},
        "required": list(required),
        "additionalProperties": not closed,
    }


_PATH = {"path": TEXT}
_SYNC = {
    "text": TEXT,
    "client": NAME,
    "sequence": NUMBER,
    "line": _kind("a line number, counted from 1", "integer", minimum=1),
    "discard": FLAG,
    "bytes": TEXT,
    "revision": TEXT_OR_NULL,
}
_CELLS = {
    "cells": {**LIST, "items": _kind("an index or a string", "integer", "string")},
    "scope": _one_of("all", "above", "below", "through"),
}
_RUN = {"code": TEXT, "kernel": NAME, "silent": FLAG, "stale": FLAG, "fresh": FLAG, "input": FLAG}

PATH_REQUEST = _shape(_PATH, closed=True)
OPEN_REQUEST = _shape(_PATH, {"headless": FLAG}, closed=True)
SYNC_REQUEST = _shape(_PATH, _SYNC, closed=True)
CLEAR_REQUEST = _shape(_PATH, {**_SYNC, **_CELLS}, closed=True)
EXECUTE_REQUEST = _shape(_PATH, {**_SYNC, **_CELLS, **_RUN}, closed=True)
STATES_REQUEST = _shape(_PATH, {"text": TEXT, "client": NAME}, closed=True)
ASK_REQUEST = _shape(
    {**_PATH, "code": TEXT, "cursor": _kind("an offset from 0", "integer", minimum=0)}, closed=True
)
INPUT_REQUEST = _shape({"value": TEXT_OR_NULL}, {"id": TEXT}, closed=True)

_EXCLUSIONS = {
    "discard": ("text", "bytes"),
    "code": ("cells", "scope", "stale", "fresh"),
    "fresh": ("stale",),
}

_OUTPUTS = {**_PATH, "outputs": TEXT_OR_NULL, "own": FLAG}

#: The parameters of each method that a host may call.
CALLS = {
    "hello": _shape(
        {"host": NAME, "kind": _one_of("tab", "headless"), "version": NUMBER, "focused": FLAG}
    ),
    "focus": ANY,
    "attach": _shape(_PATH, {"seed": TEXT}),
    "detach": _shape(_PATH),
    "publish": _shape(_PATH),
    "relay": _shape(_PATH),
    "keep": _shape(_PATH),
    "save": _shape({**_PATH, "bytes": TEXT, "revision": TEXT_OR_NULL}),
    "refresh": _shape(_PATH),
    "move": _shape({**_PATH, "to": TEXT}, {"outputs": _shape({"from": TEXT, "to": TEXT})}),
    "kernel": _shape({**_PATH, "kernel": TEXT_OR_NULL}),
    "listen": _shape({**_PATH, "kernel": TEXT}),
    "environment": _shape(_PATH),
    "restated": _shape(_PATH),
    "claim": _shape({"command": TEXT}),
    "queued": _shape(
        {
            **_PATH,
            "run": NAME,
            "kernel": TEXT,
            "client": TEXT_OR_NULL,
            "cells": LIST,
            "lines": OBJECT,
        },
        {"silent": FLAG, "fresh": FLAG, "guarded": FLAG},
    ),
    "replied": _shape(
        {"msg_id": TEXT, "status": TEXT},
        {"execution_count": _kind("an integer or null", "integer", "null")},
    ),
    "prompted": _shape(
        {"msg_id": TEXT, "id": TEXT, "prompt": TEXT, "password": FLAG, "page": FLAG}
    ),
    "answered": _shape({"msg_id": TEXT}),
    "follow": _shape(_OUTPUTS),
    "store": _shape({**_OUTPUTS, "runs": {**LIST, "items": TEXT}}),
}


def validate(schema: Json, value: Any) -> Json:
    """Raise `bad_request`, naming the field. Values are not quoted: they may be huge or secret."""
    error = next(Draft202012Validator(schema).iter_errors(value), None)
    if error is None:
        return value if isinstance(value, dict) else {}
    rules: Any = error.schema
    found: Any = error.instance
    if error.validator == "required":
        name = next(name for name in rules["required"] if name not in found)
        raise bad_request(f"The field `{name}` is required.")
    if error.validator == "additionalProperties":
        name = next(name for name in found if name not in rules["properties"])
        raise bad_request(f"The field `{name[:64]}` is not known.")
    field = ".".join(map(str, error.absolute_path))
    subject = f"The field `{field}`" if field else "The request"
    raise bad_request(f"{subject} must be {rules['description']}.")


def check_command(request: Json) -> None:
    """The rules of `sync` and `execute` that are about sizes or span several fields."""
    for field in ("text", "code"):
        if len(request.get(field, "").encode("utf-8", "surrogatepass")) > limits.SCRIPT_BYTES:
            raise too_large(f"The field `{field}`", limits.SCRIPT_BYTES)
    for field, others in _EXCLUSIONS.items():
        for other in others:
            if all(request.get(name, False) is not False for name in (field, other)):
                raise bad_request(f"The fields `{field}` and `{other}` exclude each other.")


def check_cells(cells: list[Any]) -> None:
    """Check the cells of `queued` by hand: a schema takes seconds over the longest run."""
    if len(cells) > limits.CELLS:
        raise BridgeError(
            "too_large", f"The run has more than {limits.CELLS} cells.", "Run fewer at a time."
        )
    for cell in cells:
        if not isinstance(cell, dict) or not isinstance(cell.get("msg_id", 0), str | None):
            raise bad_request("Each of `cells` must have a `msg_id` that is a string or null.")


def file_bytes(request: Json) -> bytes:
    try:
        return base64.b64decode(request["bytes"], validate=True)
    except ValueError:
        raise bad_request("The field `bytes` must be base64.") from None
