"""Lets a child that `multiprocessing` spawns find the script's functions and classes.

Python would have the child run the file that `__file__` names, with every cell in it. Here the
child is sent the definitions that the kernel has run, and the values that they read, and
`child.py` makes its main module from those.
"""

from __future__ import annotations
import __future__

import ast
import contextlib
import inspect
import marshal
import pickle
import sys
import types
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

if TYPE_CHECKING:
    from .child import Step
    from .script import Script

DEFINITIONS = (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef)
#: How many of the statements that have bound one name are remembered.
REMEMBERED = 8


class Binding(NamedTuple):
    statement: ast.stmt
    #: What turns a line of the statement into a line of the script.
    offset: int


class Bindings:
    """An AST transformer of IPython's, which only notes the statements that bind global names."""

    def __init__(self, script: Script) -> None:
        self._script = script
        #: Oldest first.
        self.of: dict[str, list[Binding]] = {}

    def visit(self, node: ast.AST) -> ast.AST:
        if isinstance(node, DEFINITIONS):
            self._note(node.name, node)
        elif isinstance(node, (ast.Assign, ast.AnnAssign)):
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            if isinstance(targets[0], ast.Name) and isinstance(node.value, (ast.Call, ast.Lambda)):
                self._note(targets[0].id, node)
        elif not isinstance(node, ast.expr):
            for child in ast.iter_child_nodes(node):
                self.visit(child)
        return node

    def _note(self, name: str, statement: ast.stmt) -> None:
        line = self._script.request.get("line", 1)
        earlier = self.of.get(name, [])[1 - REMEMBERED :]
        self.of[name] = [*earlier, Binding(statement, line - 1)]


def _names_in(code: types.CodeType) -> Iterator[str]:
    """The globals that the code may read, among the attributes."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, types.CodeType):
            yield from _names_in(constant)


def _is_ours(value: object) -> bool:
    """Whether pickle would look for it by name in the main module."""
    if not (callable(value) or type(value) is TypeVar):
        return False
    with contextlib.suppress(Exception):
        named = isinstance(value.__name__, str)  # type: ignore[union-attr]
        return named and value.__module__ == "__main__"
    return False


def _makers(name: str, value: Any, bindings: list[Binding]) -> list[Binding]:
    """The statements that make `value` again. Some of `bindings` may be in branches not taken."""
    last = bindings[-1].statement
    if not isinstance(last, DEFINITIONS):
        # As in `f = cache(f)`, an assignment may build on the definition before it.
        builds = any(isinstance(n, ast.Name) and n.id == name for n in list(ast.walk(last))[2:])
        earlier = _makers(name, value, bindings[:-1]) if builds and bindings[:-1] else []
        return [*earlier, bindings[-1]]
    members = vars(value).values() if isinstance(value, type) else [inspect.unwrap(value)]
    lines = [each.__code__.co_firstlineno for each in members if inspect.isfunction(each)]
    for binding in reversed(bindings):
        node = binding.statement
        if isinstance(node, DEFINITIONS):
            first = min(each.lineno for each in [node, *node.decorator_list])
            if any(first <= line <= (node.end_lineno or first) for line in lines):
                return [binding]
    return bindings[-1:]


class Recipe:
    """The steps by which a child gets the kernel's definitions, and all that they read."""

    def __init__(self, script: Script, bindings: dict[str, list[Binding]]) -> None:
        self._script = script
        self._bindings = bindings
        self._globals = dict(script.shell.user_global_ns)
        self._wanted = [name for name in bindings if self._is_defined(name, as_root=True)]

    def steps(self) -> list[Step]:
        found: dict[str, Step | None] = {}
        read = set(self._wanted)
        while self._wanted:
            name = self._wanted.pop()
            read.add(name)
            if name in self._globals and name not in found and not name.startswith("__"):
                found[name] = self._step(name)
        # The namespace has its names in the order in which they were first bound.
        steps = [step for name in self._globals if (step := found.get(name))]
        return [self._with_submodules(step, read) for step in steps]

    def _is_defined(self, name: str, as_root: bool = False) -> bool:
        if name not in self._bindings or name not in self._globals:
            return False
        value = self._globals[name]
        if isinstance(self._bindings[name][-1].statement, DEFINITIONS):
            # A decorator may have made anything of it, but an import may have replaced it too.
            module = getattr(value, "__module__", None) if inspect.isroutine(value) else None
            return callable(value) and not (
                module not in (None, "__main__") and "<locals>" not in value.__qualname__
            )
        return _is_ours(value) and (value.__name__ == name or not as_root)

    def _step(self, name: str) -> Step | None:
        value = self._globals[name]
        if issubclass(type(value), types.ModuleType):
            return name, "import", [value.__name__]
        # What cannot be sent is left out, and is a NameError if the child does use it.
        with contextlib.suppress(Exception):
            if not self._is_defined(name):
                return name, "load", pickle.dumps(value, pickle.HIGHEST_PROTOCOL)
            makers = _makers(name, value, self._bindings[name])
            code, bare = (self._compile(makers, decorated) for decorated in (True, False))
            self._wanted += _names_in(code)
            return name, "define", (marshal.dumps(code), marshal.dumps(bare))
        return None

    def _compile(self, makers: list[Binding], decorated: bool) -> types.CodeType:
        body = []
        for statement, offset in makers:
            node = ast.increment_lineno(pickle.loads(pickle.dumps(statement)), offset)
            if not decorated and isinstance(node, DEFINITIONS):
                node.decorator_list = []
            body.append(node)
        flags: int = self._script.shell.compile.flags & __future__.annotations.compiler_flag
        file = self._script.request.get("name", "<cell>")
        code: types.CodeType = compile(ast.Module(body, []), file, "exec", flags, dont_inherit=True)
        return code

    @staticmethod
    def _with_submodules(step: Step, read: set[str]) -> Step:
        """`import a.b` binds only `a`."""
        _, kind, modules = step
        for module in modules if kind == "import" else ():
            modules += [f"{module}.{name}" for name in read if f"{module}.{name}" in sys.modules]
        return step


def main(script: Script, child: str) -> None:
    """`child` is the text of `child.py`."""
    bindings = Bindings(script)

    def describe() -> tuple[dict[str, Any], list[Step]] | None:
        # During `%run`, the main module is another file.
        if sys.modules["__main__"] is not script.shell.user_module:
            return None
        # What a child sends back is of the module `__mp_main__`.
        sys.modules["__mp_main__"] = sys.modules["__main__"]
        known = {key: script.shell.user_global_ns.get(key) for key in ("__file__", "__package__")}
        return known, Recipe(script, bindings.of).steps()

    script.shell.ast_transformers.append(bindings)
    namespace: dict[str, Any] = {}
    exec(child, namespace)
    namespace["pass_to_children"](child, describe)
