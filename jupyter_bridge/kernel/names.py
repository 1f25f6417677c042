"""Gives a kernel the `__file__`, `__package__` and `sys.argv` that Python would give the script.

This needs nothing of ipykernel, so it is also sent by itself to other Python kernels.
"""

from __future__ import annotations

import os
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .script import Request, Script


def _module_globals(file: str) -> dict[str, str]:
    """A script inside a package gets what `python -m package.script` would give it."""
    folder = root = os.path.dirname(file)
    parts: list[str] = []
    while os.path.basename(root).isidentifier() and os.path.isfile(f"{root}/__init__.py"):
        root, part = os.path.split(root)
        parts.insert(0, part)
    if not parts:
        return {"__file__": file}
    if root not in sys.path:
        # After the script's own folder, unless that would hide the package, as `app/app.py` does.
        hides = any(os.path.exists(f"{folder}/{parts[0]}{end}") for end in (".py", "/__init__.py"))
        own = [at for at, entry in enumerate(sys.path) if entry in ("", folder)] or [-1]
        sys.path.insert(max(own[0], 0) if hides else own[-1] + 1, root)
    return {"__file__": file, "__package__": ".".join(parts)}


class Names:
    def __init__(self, namespace: dict[str, Any]) -> None:
        self._namespace = namespace
        self._file: str | None = None
        self._globals: dict[str, str] = {}
        self._argv: list[str] | None = None

    def give(self, request: Request) -> None:
        if "file" in request and request["file"] != self._file:
            self._file = request["file"]
            self._globals = _module_globals(self._file)
            self._namespace.update(self._globals)
        # `%reset` deletes these.
        for name, value in self._globals.items():
            if self._namespace.get(name) is None:
                self._namespace[name] = value
        if "name" in request and ("argv" in request or self._argv is None):
            argv = [request["name"], *request.get("argv", [])]
            # What a cell has put into `sys.argv` lasts for as long as no run brings arguments.
            if argv[1:] or argv != self._argv:
                sys.argv[:] = self._argv = argv


def main(script: Script | None, request: Request | None = None) -> None:
    if script is not None:
        names = Names(script.shell.user_ns)
        script.before.append(lambda: names.give(script.request))
    elif request is not None:
        # The caller's globals are the user's.
        Names(sys._getframe(1).f_globals).give(request)
