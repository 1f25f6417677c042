"""JSON and base64 as JavaScript reads them."""

import base64
import json
from collections.abc import Mapping
from typing import Any, TypeVar, cast

#: JSON of Jupyter's own, such as a kernel's message. Ours has the types in `protocol`.
Json = dict[str, Any]
T = TypeVar("T")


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


def fields_of(kind: type[T], message: Mapping[str, object]) -> T:
    """The fields of `message` that the TypedDict `kind` has."""
    return cast(T, {name: message[name] for name in kind.__annotations__ if name in message})
