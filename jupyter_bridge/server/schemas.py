"""Checking request bodies and hosts' calls against the schemas generated from `src/protocol`."""

import base64
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator

from . import limits, protocol
from .errors import BridgeError, bad_request, too_large
from .wire import Json, loads

_SCHEMAS = loads(Path(protocol.__file__).with_suffix(".json").read_bytes())
#: By name: the body of each route, and the parameters of each method that a host may call.
REQUESTS: dict[str, Json] = _SCHEMAS["requests"]
CALLS: dict[str, Json] = _SCHEMAS["calls"]

_EXCLUSIONS = {
    "discard": ("text", "bytes"),
    "code": ("cells", "scope", "stale", "fresh", "set"),
    "stale": ("set",),
    "fresh": ("stale",),
}


def validate(schema: Json, value: Any) -> Any:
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


def check_command(request: Mapping[str, Any]) -> None:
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


def file_bytes(text: str) -> bytes:
    try:
        return base64.b64decode(text, validate=True)
    except ValueError:
        raise bad_request("The field `bytes` must be base64.") from None
