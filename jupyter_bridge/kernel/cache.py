"""Keeps what a cell with `cache=true` made, and restores that in place of running it again."""

from __future__ import annotations

import ast
import contextlib
import hashlib
import importlib
import os
import pickle
import sys
import time
import types
from typing import TYPE_CHECKING, Any

from . import stamps

if TYPE_CHECKING:
    from .script import Json, Script

VERSION = 1
#: In bytes: of all entries together, and of one.
ROOM = 8 << 30
LARGEST = ROOM // 2
OUTPUTS = ("stream", "display_data", "update_display_data", "execute_result", "clear_output")
#: The dataflow's name for the state of the global random generators.
RANDOM = "<random>"
GENERATORS = {"random": ("getstate", "setstate"), "numpy.random": ("get_state", "set_state")}

Stamps = dict[str, str]


class Hasher(pickle._Pickler):
    """Equal values give equal bytes in any kernel. The faster pickler cannot be told about sets."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        super().__init__(types.SimpleNamespace(write=self.digest.update), 5)
        self._classes: set[type] = set()

    def persistent_id(self, value: Any) -> Any:
        kind = type(value)
        # Which equal strings are one object differs between kernels.
        if kind is str:
            return value.encode("utf-8", "surrogatepass").hex().encode()
        if kind in (set, frozenset):
            return sorted(map(fingerprint, value))
        if issubclass(kind, types.ModuleType):
            return [value.__name__]
        if kind is types.CodeType:
            return [value.co_code, value.co_consts, value.co_names]
        if kind is types.FunctionType and value.__module__ == "__main__":
            cells = [each.cell_contents for each in value.__closure__ or ()]
            free = [each for each in cells if each is not value]
            return [value.__code__, value.__defaults__, value.__kwdefaults__, free]
        if kind in (staticmethod, classmethod, property):
            return [value.fget if kind is property else value.__func__]
        if issubclass(kind, type) and value.__module__ == "__main__" and value not in self._classes:
            self._classes.add(value)
            own = vars(value).items()
            return [(n, v) for n, v in own if n[0] != "_" or type(v) is types.FunctionType]
        return None


def fingerprint(value: object) -> str:
    hasher = Hasher()
    hasher.dump(value)
    return hasher.digest.hexdigest()


class Keeper(pickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        is_module = issubclass(type(value), types.ModuleType)
        return (importlib.import_module, (value.__name__,)) if is_module else NotImplemented


def _is_definition(statement: ast.stmt) -> bool:
    """These run again, as pickle keeps only the names of what they make."""
    kinds = (ast.Import, ast.ImportFrom, ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
    return isinstance(statement, kinds)


def _environment() -> list[str]:
    installed = [sys.executable, sys.version]
    for folder in sys.path:
        with contextlib.suppress(OSError):
            installed += sorted(name for name in os.listdir(folder) if name.endswith("-info"))
    return installed


def _generators() -> dict[str, Any]:
    loaded = {name: sys.modules[name] for name in GENERATORS if name in sys.modules}
    return {name: getattr(module, GENERATORS[name][0])() for name, module in loaded.items()}


def _prune(folder: str) -> None:
    entries = sorted(os.scandir(folder), key=lambda each: -each.stat().st_mtime)
    size = 0
    for entry in entries:
        size += entry.stat().st_size
        if size > ROOM:
            os.remove(entry.path)


class Cache:
    def __init__(self, script: Script) -> None:
        self._script = script
        self._namespace = script.shell.user_global_ns
        self.begin()

    def begin(self) -> None:
        #: If the cell is being restored: the files that it read and wrote when it ran.
        self.restored: tuple[Stamps, Stamps] | None = None
        self._file: str | None = None
        self._outputs: list[tuple[str, Json]] = []
        self._bound: dict[str, int] = {}
        self._drawn_from: dict[str, str] = {}
        self._began = time.monotonic()

    def observe(self, kind: str, content: Json) -> None:
        if self._file and kind in OUTPUTS and not self._script.is_captured:
            self._outputs.append((kind, content))

    def consult(self, tree: ast.Module) -> ast.Module:
        """What to run for the cell."""
        order = self._script.request.get("cache")
        if order is None:
            return tree
        parts: list[object] = [
            VERSION,
            self._script.request.get("file"),
            ast.dump(tree),
            sys.argv[1:],
        ]
        for name in sorted(set(order["reads"]) - {RANDOM}):
            try:
                value = self._namespace.get(name)
                # IPython has its own `open`, among others.
                value = None if value is self._script.shell.user_ns_hidden.get(name) else value
                parts.append((name, fingerprint(value)))
            except Exception as error:
                self._script.remark(
                    f"This cell is not cached: its input {name} cannot be compared ({error})."
                )
                return tree
        key = hashlib.sha256(ascii([parts, _environment()]).encode()).hexdigest()
        self._file = os.path.join(order["folder"], key)
        self._bound = {name: id(value) for name, value in self._namespace.items()}
        self._drawn_from = {name: fingerprint(state) for name, state in _generators().items()}
        head = self._head(self._file) if order["restores"] else None
        # Only the generators that it drew from count, since the others are seldom seeded.
        if head is None or not head["drawn_from"].items() <= self._drawn_from.items():
            return tree
        # They stay in the tree, where they are compiled as the cell's own lines.
        # One that needs a value of the cell's own must not fail the cell.
        kept: list[ast.stmt] = []
        for statement in filter(_is_definition, tree.body):
            attempt: Any = ast.parse("try: pass\nexcept Exception: pass").body[0]
            attempt.body = [statement]
            kept.append(attempt)
        return ast.Module([*kept, *self._script.calling(lambda: self._restore(head)).body], [])

    def finish(self, reply: Json, read: Stamps, wrote: Stamps) -> None:
        if self._file is None or self.restored or reply["status"] != "ok" or self._script.exited:
            return
        hidden, written = self._script.shell.user_ns_hidden, self._script.request["cache"]["writes"]
        values = {
            name: value
            for name, value in self._namespace.items()
            if name in written
            or (self._bound.get(name) != id(value) and name[0] != "_" and name not in hidden)
        }
        states = _generators() if RANDOM in written else {}
        drawn = {n: v for n, v in states.items() if fingerprint(v) != self._drawn_from.get(n)}
        is_seeded = RANDOM in self._script.request["cache"]["reads"]
        head = {
            "read": read,
            "wrote": wrote,
            "outputs": self._outputs,
            "deleted": [
                name for name in self._bound if name not in self._namespace and name[0] != "_"
            ],
            "generators": drawn,
            "drawn_from": {n: v for n, v in self._drawn_from.items() if is_seeded and n in drawn},
            "seconds": time.monotonic() - self._began,
        }
        try:
            self._store(self._file, head, values)
        except Exception as error:
            culprit = next((name for name in values if not self._can_keep(values[name])), "it")
            self._script.remark(f"This cell is not cached: {culprit} cannot be kept ({error}).")

    @staticmethod
    def _can_keep(value: object) -> bool:
        with contextlib.suppress(Exception), open(os.devnull, "wb") as nowhere:
            Keeper(nowhere, 5).dump(value)
            return True
        return False

    @staticmethod
    def _store(file: str, head: Json, values: Json) -> None:
        os.makedirs(os.path.dirname(file), mode=0o700, exist_ok=True)
        draft = f"{file}.{os.getpid()}"
        try:
            with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as stream:
                pickle.dump(head, stream, 5)
                Keeper(stream, 5).dump(values)
                if stream.tell() > LARGEST:
                    raise OSError(f"it is over {LARGEST >> 30} GiB")
            os.replace(draft, file)
        finally:
            with contextlib.suppress(OSError):
                os.remove(draft)
        with contextlib.suppress(OSError):
            _prune(os.path.dirname(file))

    @staticmethod
    def _head(file: str) -> Json | None:
        """None unless there is an entry, and its files are as they were."""
        with contextlib.suppress(Exception), open(file, "rb") as stream:
            head: Json = pickle.load(stream)
            files = {**head["read"], **head["wrote"]}
            if not any(stamps.has_changed(path, stamp) for path, stamp in files.items()):
                return head
        return None

    def _restore(self, head: Json) -> None:
        assert self._file
        try:
            with open(self._file, "rb") as stream:
                pickle.load(stream)
                values = pickle.load(stream)
        except Exception as error:
            with contextlib.suppress(OSError):
                os.remove(self._file)
            self._script.remark(f"The cache could not restore this cell, so it runs ({error}).")
            self._file = None
            self._script.shell.run_cell(self._script.code)
            return
        self._namespace.update(values)
        for name in head["deleted"]:
            self._namespace.pop(name, None)
        for name, state in head["generators"].items():
            getattr(importlib.import_module(name), GENERATORS[name][1])(state)
        self.restored = head["read"], head["wrote"]
        os.utime(self._file)
        for kind, content in head["outputs"]:
            # Its widgets ended with the kernel that made them.
            content.get("data", {}).pop("application/vnd.jupyter.widget-view+json", None)
            self._script.publish(kind, content)
        self._script.remark(f"Restored from the cache. Running it took {head['seconds']:.1f} s.")
