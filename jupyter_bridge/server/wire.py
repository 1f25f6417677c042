"""JSON and base64 as JavaScript reads them."""

import base64
import json
from typing import Any

Json = dict[str, Any]


def loads(text: str | bytes) -> Any:
    """Parse JSON, with null for NaN and the infinities. Raises `ValueError`."""
    try:
        return json.loads(text, parse_constant=lambda _: None)
    except RecursionError:
        raise ValueError("nested too deeply") from None


def dumps(value: object) -> str:
    """One line of ASCII, so that its length is its size and lone surrogates survive."""
    try:
        return json.dumps(value, separators=(",", ":"), allow_nan=False)
    except ValueError:
        return dumps(loads(json.dumps(value)))


def to_base64(data: bytes | None) -> str | None:
    return None if data is None else base64.b64encode(data).decode("ascii")


def pick(fields: Json, *names: str) -> Json:
    return {name: fields[name] for name in names if name in fields}
