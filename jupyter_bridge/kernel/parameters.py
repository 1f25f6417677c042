"""Overrides what the cell tagged `parameters` assigns. The rest of that cell sees the result."""

from __future__ import annotations

import ast
import contextlib
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .script import Script

NOT_LITERAL = object()


def _literal(code: str | ast.expr | None) -> object:
    # A path such as `C:\data` would draw a warning about its escapes.
    with warnings.catch_warnings(), contextlib.suppress(Exception):
        warnings.simplefilter("ignore")
        return ast.literal_eval(code or "")
    return NOT_LITERAL


def _value(text: str, default: object) -> ast.expr:
    """`text` as a literal if it is one, else as a string. It never runs as code."""
    value = _literal(text.strip())
    if isinstance(default, str):
        # `version=1.10` must not become 1.1.
        return ast.Constant(value if isinstance(value, str) else text)
    if isinstance(default, bool) and text.lower() in ("true", "false"):
        return ast.Constant(text.lower() == "true")
    if value is not NOT_LITERAL:
        return ast.parse(text.strip(), mode="eval").body
    # Such as `007` and `inf`, which are numbers but no literals.
    for kind in (int, float) if isinstance(default, (int, float)) else ():
        with contextlib.suppress(ValueError):
            return ast.Constant(kind(text))
    return ast.Constant(text)


def _bindings(target: ast.expr, value: ast.expr | None) -> Iterator[tuple[str, ast.expr | None]]:
    """The names in an assignment's target, each with its part of the value where that is plain."""
    if isinstance(target, ast.Name):
        yield target.id, value
    elif isinstance(target, ast.Starred):
        yield from _bindings(target.value, None)
    elif isinstance(target, (ast.Tuple, ast.List)):
        parts = value.elts if isinstance(value, (ast.Tuple, ast.List)) else []
        for at, each in enumerate(target.elts):
            yield from _bindings(each, parts[at] if len(parts) == len(target.elts) else None)


class Overrider(ast.NodeTransformer):
    def __init__(self, values: dict[str, str]) -> None:
        self._values = values
        self._defaults: dict[str, object] = {}

    def visit(self, node: ast.AST) -> ast.AST | list[ast.stmt]:
        if isinstance(node, ast.Assign):
            return self._override(node, node.targets)
        if isinstance(node, (ast.AnnAssign, ast.AugAssign)):
            return self._override(node, [node.target])
        has_scope = isinstance(node, (ast.FunctionDef, ast.AsyncFunctionDef, ast.ClassDef))
        return node if has_scope or isinstance(node, ast.expr) else self.generic_visit(node)

    def assignment(self, name: str, place: ast.AST) -> ast.stmt:
        value = _value(self._values[name], self._defaults.get(name))
        statement = ast.Assign([ast.Name(name, ast.Store())], value)
        for node in ast.walk(statement):
            ast.copy_location(node, place)
        return statement

    def _override(
        self, node: ast.Assign | ast.AnnAssign | ast.AugAssign, targets: list[ast.expr]
    ) -> list[ast.stmt]:
        bound = dict(pair for target in targets for pair in _bindings(target, node.value))
        names = [name for name in bound if name in self._values]
        for name in names:
            self._defaults.setdefault(name, _literal(bound[name]))
        # A default that is not wanted is not computed, as it may be slow, or fail.
        replaced = names and len(targets) == 1 and isinstance(targets[0], ast.Name)
        return [*([] if replaced else [node]), *(self.assignment(name, node) for name in names)]


class Parameters:
    """An AST transformer of IPython's."""

    def __init__(self, script: Script) -> None:
        self._script = script

    def visit(self, tree: ast.AST) -> ast.AST:
        values = self._script.request.get("set")
        if not values or not isinstance(tree, ast.Module) or not tree.body:
            return tree
        overrider = Overrider(values)
        overrider.visit(tree)
        # For a name that is bound some other way, or in a branch that is not taken. A last
        # expression stays last, so that it is shown.
        last = tree.body[-1]
        end = len(tree.body) - isinstance(last, ast.Expr)
        tree.body[end:end] = [overrider.assignment(name, last) for name in values]
        return tree


def main(script: Script) -> None:
    script.shell.ast_transformers.append(Parameters(script))
