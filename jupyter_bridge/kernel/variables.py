"""Runs inside a user's kernel, in a namespace of its own, and describes the user's variables.

It imports no library that the user has not, and uses up no iterator.
"""

import reprlib
import types
from typing import Any

MIME = "application/vnd.jupyter-bridge.variables+json"
SHORT = 80
LONG = 2000
ROWS = 5
COLUMNS = 100


def clip(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _repr(value: object, limit: int) -> str:
    short = reprlib.Repr()
    short.maxstring = short.maxother = short.maxlong = limit
    short.maxlist = short.maxtuple = short.maxset = short.maxdict = max(6, limit // 40)
    return clip(short.repr(value), limit)


def has_shape(value: Any) -> bool:
    """Asked of the class, since any attribute of an unknown object may run code."""
    kind = type(value)
    return hasattr(kind, "shape") and (hasattr(kind, "dtype") or hasattr(kind, "dtypes"))


def _is_module(value: object) -> bool:
    """`isinstance` would read `__class__`, which makes a lazy proxy load, or raise."""
    return issubclass(type(value), types.ModuleType)


def _summarize(value: Any) -> dict[str, Any]:
    if has_shape(value) and value.shape != ():
        shape = [size if isinstance(size, int) else None for size in value.shape]
        dtype = {"dtype": str(value.dtype)} if hasattr(type(value), "dtype") else {}
        text = " x ".join("?" if size is None else str(size) for size in shape)
        return {"shape": shape, **dtype, "value": " ".join([text, *dtype.values()])}
    if _is_module(value):
        return {"value": value.__name__}
    sized = type(value) in (list, tuple, set, frozenset, dict, str, bytes)
    length = {"length": len(value)} if sized else {}
    return {**length, "value": " ".join(_repr(value, SHORT).split())}


def _detail(value: Any) -> dict[str, Any]:
    if not has_shape(value) or value.shape == ():
        return {"value": _repr(value, LONG)}
    head = value.head(ROWS) if hasattr(type(value), "head") else value[:ROWS]
    if hasattr(type(head), "to_string"):
        text = head.to_string(**({"max_cols": 20} if len(value.shape) > 1 else {}))
    else:
        text = str(head)
    detail: dict[str, Any] = {"head": clip(text, LONG * 2)}
    if hasattr(type(value), "dtypes") and len(value.shape) > 1:
        pairs = list(zip(value.columns, value.dtypes))[:COLUMNS]  # noqa: B905
        detail["columns"] = [{"name": str(name), "dtype": str(dtype)} for name, dtype in pairs]
    return detail


def _describe(name: str, value: object, detailed: bool) -> dict[str, Any]:
    description: dict[str, Any] = {"name": name, "type": type(value).__name__}
    try:
        description.update(_summarize(value))
        if detailed:
            description.update(_detail(value))
    except Exception as error:
        description.setdefault("value", f"<cannot be shown: {type(error).__name__}>")
    return description


def users_variables(shell: Any, every: bool = False) -> "dict[str, Any]":
    """By name, in order. Without `every`, no modules and no names that start with `_`."""
    hidden = shell.user_ns_hidden
    found = {
        name: value
        for name, value in list(shell.user_ns.items())
        if isinstance(name, str)
        and not (name in hidden and hidden[name] is value)
        and (every or not (name.startswith("_") or _is_module(value)))
    }
    return {name: found[name] for name in sorted(found)}


def main(script: object, wanted: "str | None" = None, every: bool = False) -> None:
    """With a `script`, it is being installed, and only lends its functions to the viewer."""
    if script is not None:
        return
    import IPython

    shell: Any = IPython.get_ipython()  # type: ignore[attr-defined,no-untyped-call,unused-ignore]
    if wanted is None:
        found = [_describe(*item, False) for item in users_variables(shell, every).items()]
    else:
        found = [_describe(wanted, shell.user_ns[wanted], True)] if wanted in shell.user_ns else []
    shell.display_pub.publish({MIME: {"variables": found}})
