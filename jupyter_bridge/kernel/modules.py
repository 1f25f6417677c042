"""The project's modules that the kernel has loaded, and reloading those that were edited."""

from __future__ import annotations

import ast
import contextlib
import enum
import importlib
import importlib.util
import linecache
import os
import re
import sys
import sysconfig
from collections.abc import Iterable
from typing import Any

from . import stamps

_INSTALLED = re.compile(r"[\\/](site|dist)-packages[\\/]")


def imported_by(node: ast.Import | ast.ImportFrom, package: str | None) -> list[str]:
    """The modules that it may name. Some are only attributes."""
    if isinstance(node, ast.Import):
        return [alias.name for alias in node.names]
    with contextlib.suppress(ImportError, ValueError):
        base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
        return [base, *(f"{base}.{alias.name}" for alias in node.names)]
    return []


def _shape(value: Any) -> object:
    """What autoreload cannot change in a class that has instances."""
    members = repr(value.__members__) if issubclass(value, enum.Enum) else None
    return [base.__qualname__ for base in value.__bases__], vars(value).get("__slots__"), members


class Module:
    def __init__(self, name: str, file: str) -> None:
        self.name, self.file = name, file
        #: Of the text that is loaded. Empty if that is not known.
        self.stamp = ""
        self.imports: set[str] = set()
        #: Why its present text could not be loaded.
        self.failure: BaseException | None = None

    def read(self) -> None:
        self.stamp = stamps.stamp(self.file)
        package = getattr(sys.modules.get(self.name), "__package__", None)
        with contextlib.suppress(OSError, SyntaxError, ValueError), open(self.file, "rb") as file:
            nodes = ast.walk(ast.parse(file.read() if self.file.endswith(".py") else ""))
            found = [node for node in nodes if isinstance(node, (ast.Import, ast.ImportFrom))]
            self.imports = {name for node in found for name in imported_by(node, package)}


class Modules:
    def __init__(self, namespace: dict[str, Any]) -> None:
        self.known: dict[str, Module] = {}
        self._namespace = namespace
        self._seen: set[str] = set()
        self._library = sysconfig.get_paths()["stdlib"] + os.sep
        #: For each global that `from m import a` bound: the module, the attribute and its value.
        self._origins: dict[str, tuple[str, str, object]] = {}
        #: Autoreload's record of the functions and classes that earlier versions made.
        self._old_objects: dict[Any, Any] = {}

    def discover(self, since: int) -> None:
        """Take in those that were imported after this time, in nanoseconds."""
        for name in sys.modules.keys() - self._seen:
            self._seen.add(name)
            # Asking a lazy module for an attribute would load it.
            with contextlib.suppress(AttributeError, KeyError, OSError, TypeError):
                file = os.path.abspath(
                    object.__getattribute__(sys.modules[name], "__dict__")["__file__"]
                )
                is_own = not (_INSTALLED.search(file) or file.startswith(self._library))
                if is_own and not name.endswith("main__"):
                    is_recent = os.stat(file).st_mtime_ns > since
                    module = self.known[name] = Module(name, file)
                    module.read()
                    module.stamp = "" if is_recent else module.stamp

    def note_origins(self, tree: ast.AST) -> None:
        """Call once the cell has run."""
        nodes = list(ast.walk(tree))
        for node in (each for each in nodes if isinstance(each, ast.ImportFrom)):
            base = (imported_by(node, self._namespace.get("__package__")) or [""])[0]
            members = vars(sys.modules[base]) if base in self.known else {}
            pairs = [(alias.asname or alias.name, alias.name) for alias in node.names]
            if pairs == [("*", "*")]:
                pairs = [(name, name) for name in members if not name.startswith("_")]
            for name, attribute in pairs:
                if attribute in members and self._namespace.get(name, self) is members[attribute]:
                    self._origins[name] = base, attribute, members[attribute]
        for each in nodes:
            if isinstance(each, ast.Name) and isinstance(each.ctx, ast.Store):
                self._origins.pop(each.id, None)

    def used(self, modules: Iterable[str], names: Iterable[str] = ()) -> list[Module]:
        """These modules, those that the globals came from, and all that they import."""
        due = [*modules, *(self._origins[name][0] for name in names if name in self._origins)]
        found: dict[str, Module] = {}
        while due:
            name = due.pop()
            if name in self.known and name not in found:
                found[name] = self.known[name]
                due += found[name].imports
        for name in list(found):
            while name := name.rpartition(".")[0]:
                if name in self.known:
                    found.setdefault(name, self.known[name])
        return list(found.values())

    def edited(self) -> list[Module]:
        loaded = (each for each in self.known.values() if each.name in sys.modules)
        return [each for each in loaded if stamps.has_changed(each.file, each.stamp)]

    def reload(self, edited: list[Module]) -> list[str]:
        """And those that import them, which may hold their values. Gives what needs a restart."""
        importlib.invalidate_caches()
        due = {each.name for each in edited}
        while more := {m.name for m in self.known.values() if m.imports & due} - due:
            due |= more
        notes: list[str] = []

        def visit(name: str) -> None:
            if name in due and name in sys.modules:
                due.remove(name)
                module = self.known[name]
                module.read()
                for other in sorted(module.imports):
                    visit(other)
                notes.extend(self._reload(module))

        for name in sorted(due):
            visit(name)
        self._rebind()
        return notes

    def _reload(self, module: Module) -> list[str]:
        autoreload: Any = importlib.import_module("IPython.extensions.autoreload")
        loaded = sys.modules[module.name]
        classes = {n: v for n, v in vars(loaded).items() if issubclass(type(v), type)}
        shapes = {n: _shape(v) for n, v in classes.items() if v.__module__ == module.name}
        # Python takes a file of the same size, written in the same second, for the one it compiled.
        with contextlib.suppress(OSError, AttributeError, TypeError):
            os.remove(loaded.__cached__)
        linecache.checkcache(module.file)
        has_loaded = False

        def load(_: object) -> Any:
            nonlocal has_loaded
            self._load(loaded)
            has_loaded = True
            return loaded

        module.failure = None
        try:
            autoreload.superreload(loaded, load, self._old_objects)
        except (Exception, SystemExit) as error:
            if has_loaded:
                # The new code is there, but could not be put into all that the old code made.
                for key in [key for key in self._old_objects if key[0] == module.name]:
                    del self._old_objects[key]
                return [os.path.basename(module.file)]
            trace = error.__traceback__
            while trace and trace.tb_frame.f_code.co_filename != module.file:
                trace = trace.tb_next
            module.failure = error.with_traceback(trace)
            return []
        new = {name: vars(loaded).get(name) for name in shapes}
        return [
            f"{module.name}.{name}"
            for name, value in new.items()
            if isinstance(value, type) and _shape(value) != shapes[name]
        ]

    @staticmethod
    def _load(module: Any) -> None:
        """Some versions of autoreload keep the old names, and a deleted function would live on."""
        for name, value in list(vars(module).items()):
            is_submodule = sys.modules.get(f"{module.__name__}.{name}", object()) is value
            if not (name.startswith("__") or is_submodule):
                del vars(module)[name]
        importlib.reload(module)

    def _rebind(self) -> None:
        for name, (base, attribute, old) in list(self._origins.items()):
            members = vars(sys.modules[base]) if base in sys.modules else {attribute: old}
            if self._namespace.get(name, self) is not old or self.known[base].failure:
                continue
            if attribute in members:
                self._namespace[name] = members[attribute]
                self._origins[name] = base, attribute, members[attribute]
            else:
                del self._namespace[name], self._origins[name]
