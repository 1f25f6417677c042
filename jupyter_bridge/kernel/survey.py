"""Finds the paths that a cell passes to calls, and the values that it names.

No hook sees what Polars, PyArrow or DuckDB open, and an audit hook slows all code for good. So
this reads the cell, and the functions of the script and the project that it leads to.
"""

from __future__ import annotations

import ast
import contextlib
import functools
import inspect
import linecache
import os
import re
import types
from collections.abc import Callable, Iterator
from typing import Any

from .values import Scope, is_plain, items_of, name_of

#: What a call may do with a path. The highest that any call gives it counts.
MAY_USE, READS, WRITES = range(3)

_READER = re.compile(
    r"(read|scan|load|open|from_|imread|genfromtxt|ParquetFile|dataset|sql|query|execute)"
)
_WRITER = re.compile(r"(write|to_|save|sink|dump|imwrite|imsave)")
_HARMLESS = re.compile(
    r"print|display|str|repr|len|\w*Path|join|joinpath|format|with_\w+|exists|is_?(file|dir)|"
    r"abspath|basename|dirname|append|add_argument|(set_)?title|list|dict|sorted|mkdir|makedirs"
)
_QUOTED = re.compile(r"""'([^'\n]+)'|"([^"\n]+)\"""")
_FUNCTIONS = (ast.FunctionDef, ast.AsyncFunctionDef)
#: How many nodes are looked at for one cell, and how deep calls are followed with their arguments.
BUDGET = 20_000
DEEPEST = 4


def _own_nodes(body: list[ast.stmt]) -> Iterator[ast.AST]:
    """To define a function is not to run it."""
    due: list[ast.AST] = list(body)
    while due:
        node = due.pop()
        yield node
        if isinstance(node, _FUNCTIONS):
            due += [*node.decorator_list, *node.args.defaults]
        else:
            due += ast.iter_child_nodes(node)


@functools.lru_cache(maxsize=256)
def _definitions(source: str) -> dict[tuple[str, int], Any]:
    return {
        (node.name, min(each.lineno for each in [node, *node.decorator_list])): node
        for node in ast.walk(ast.parse(source))
        if isinstance(node, _FUNCTIONS)
    }


def _role(call: ast.Call, texts: list[str]) -> int:
    name = name_of(call.func)
    has_mode = name in ("open", "File") and any(
        re.fullmatch(r"[wax][bt+]*|rb?\+b?", t) for t in texts
    )
    if has_mode or _WRITER.match(name) or any(re.match(r"(?i)\s*copy\b", text) for text in texts):
        return WRITES
    return READS if _READER.match(name) else MAY_USE


class Survey:
    def __init__(self, is_own: Callable[[str], bool]) -> None:
        """`is_own` says whether a module, given by name, is the script or one of the project's."""
        #: By absolute path or pattern. Most are no files, but other text.
        self.paths: dict[str, int] = {}
        #: The modules whose values it names, its imports, and the globals that it reads.
        self.modules: set[str] = set()
        self.imports: list[tuple[ast.Import | ast.ImportFrom, str | None]] = []
        self.names: set[str] = set()
        self._is_own = is_own
        self._entered: set[types.CodeType] = set()
        self._budget = BUDGET

    def add(self, body: list[ast.stmt], scope: Scope, depth: int = 0) -> None:
        nodes = list(_own_nodes(body)) if self._budget > 0 else []
        self._budget -= len(nodes)
        for node in nodes:
            scope.bind(node)
        for node in nodes:
            if isinstance(node, ast.Call):
                self._call(node, scope, depth)
            elif isinstance(node, (ast.Import, ast.ImportFrom)):
                self.imports.append((node, scope.namespace.get("__package__")))
            elif isinstance(node, ast.Name) and node.id in scope.namespace:
                if isinstance(node.ctx, ast.Load):
                    self.names.add(node.id)
                    self._name(scope.namespace[node.id])
            elif isinstance(node, ast.Attribute):
                for value in scope.values(node):
                    if type(value) is types.ModuleType:
                        self._name(value)

    def _name(self, value: Any) -> None:
        kind = type(value)
        if issubclass(kind, types.ModuleType):
            self.modules.add(vars(value).get("__name__", ""))
        elif kind is types.FunctionType:
            self.modules.add(value.__module__)
            # It may be passed on, to be called.
            if value.__module__ == "__main__" and value.__code__ not in self._entered:
                self._enter(value, [], {}, DEEPEST)
        else:
            for base in (value if issubclass(kind, type) else kind).__mro__:
                self.modules.add(base.__module__)
                for member in vars(base).values() if base.__module__ == "__main__" else ():
                    if type(member) is types.FunctionType:
                        self._name(member)

    def _call(self, call: ast.Call, scope: Scope, depth: int) -> None:
        name = name_of(call.func)
        if _HARMLESS.fullmatch(name):
            return
        args = [scope.values(each) for each in call.args]
        keywords = {each.arg or "": scope.values(each.value) for each in call.keywords}
        owners = scope.values(call.func.value) if isinstance(call.func, ast.Attribute) else []
        given = [value for values in (*args, *keywords.values()) for value in values]
        given += [item for value in given for item in items_of(value)]
        if re.fullmatch("open|(read|write)_(text|bytes)", name):
            given += owners
        texts = [str(value) for value in given if is_plain(value) and type(value) is not int]
        role = _role(call, texts)
        for text in (text for text in texts if len(text) < 100_000):
            quoted = ["".join(groups) for groups in _QUOTED.findall(text)]
            words = text.split() if name in ("system", "getoutput", "run_line_magic") else []
            for part in (text, *quoted, *words):
                if 0 < len(part) < 1000 and "\n" not in part and "\0" not in part:
                    path = os.path.abspath(os.path.expanduser(part))
                    self.paths[path] = max(role, self.paths.get(path, role))
        for function in scope.values(call.func) if depth < DEEPEST else ():
            is_class = issubclass(type(function), type)
            is_method = is_class or any(type(each) is not types.ModuleType for each in owners)
            function = vars(function).get("__init__") if is_class else function
            self._enter(
                function, [[] if is_class else owners] * is_method + args, keywords, depth + 1
            )

    def _enter(
        self, function: Any, args: list[list[Any]], keywords: dict[str, list[Any]], depth: int
    ) -> None:
        with contextlib.suppress(Exception):
            function = inspect.getattr_static(function, "__wrapped__", function)
            if type(function) is not types.FunctionType or not self._is_own(function.__module__):
                return
            code = function.__code__
            self._entered.add(code)
            source = "".join(linecache.getlines(code.co_filename))
            node = _definitions(source)[code.co_name, code.co_firstlineno]
            names = code.co_varnames[: code.co_argcount]
            defaults = dict(zip(names[::-1], (function.__defaults__ or ())[::-1]))  # noqa: B905
            defaults.update(function.__kwdefaults__ or {})
            # A local hides the global of its name.
            given = {n: [defaults[n]] if n in defaults else [] for n in code.co_varnames}
            given.update(zip(names, args), **keywords)  # noqa: B905
            self.add(node.body, Scope(function.__globals__, given), depth)
