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


def _clip(text: str, limit: int) -> str:
    return text if len(text) <= limit else text[: limit - 1] + "\N{HORIZONTAL ELLIPSIS}"


def _repr(value: object, limit: int) -> str:
    short = reprlib.Repr()
    short.maxstring = short.maxother = short.maxlong = limit
    short.maxlist = short.maxtuple = short.maxset = short.maxdict = max(6, limit // 40)
    return _clip(short.repr(value), limit)


def _is_table(value: Any) -> bool:
    """Asked of the class, since any attribute of an unknown object may run code."""
    kind = type(value)
    return hasattr(kind, "shape") and (hasattr(kind, "dtype") or hasattr(kind, "dtypes"))


def _is_module(value: object) -> bool:
    """`isinstance` would read `__class__`, which makes a lazy proxy load, or raise."""
    return issubclass(type(value), types.ModuleType)


def _summarize(value: Any) -> dict[str, Any]:
    if _is_table(value) and value.shape != ():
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
    if not _is_table(value) or value.shape == ():
        return {"value": _repr(value, LONG)}
    head = value.head(ROWS) if hasattr(type(value), "head") else value[:ROWS]
    if hasattr(type(head), "to_string"):
        text = head.to_string(**({"max_cols": 20} if len(value.shape) > 1 else {}))
    else:
        text = str(head)
    detail: dict[str, Any] = {"head": _clip(text, LONG * 2)}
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


def main(wanted: "str | None", every: bool) -> None:
    import IPython

    shell: Any = IPython.get_ipython()  # type: ignore[attr-defined,no-untyped-call,unused-ignore]
    namespace, hidden = shell.user_ns, shell.user_ns_hidden

    def is_listed(name: str, value: object) -> bool:
        if wanted is not None:
            return name == wanted
        if name in hidden and hidden[name] is value:
            return False
        return every or not (name.startswith("_") or _is_module(value))

    items = [(name, value) for name, value in list(namespace.items()) if isinstance(name, str)]
    found = [_describe(*item, wanted is not None) for item in items if is_listed(*item)]
    found.sort(key=lambda each: each["name"])
    shell.display_pub.publish({MIME: {"variables": found}})
