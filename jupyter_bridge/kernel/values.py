"""What an expression may be worth, worked out without running any of the user's code."""

from __future__ import annotations

import ast
import contextlib
import glob
import inspect
import itertools
import operator
import os
import pathlib
from typing import Any

#: How many values one expression may have, and how deep names are followed.
MOST = 200
DEEPEST = 12

OPERATORS = {ast.Div: operator.truediv, ast.Add: operator.add, ast.Mod: operator.mod}
FUNCTIONS = (str, os.fspath, os.path.join, os.path.expanduser, os.path.abspath, os.path.dirname,
             os.path.expandvars, os.getenv, os.getcwd, pathlib.Path, pathlib.PurePath)  # fmt: skip
METHODS = {"format", "joinpath", "with_suffix", "with_name", "resolve", "expanduser", "absolute"}
TABLES = (list, tuple, dict, type(os.environ))
#: These give back the items that they are given.
WRAPPERS = {"sorted", "list", "tuple", "reversed", "tqdm"}


def is_plain(value: object) -> bool:
    return type(value) in (str, int) or type(value).__module__.startswith("pathlib")


def items_of(value: Any) -> list[Any]:
    is_container = type(value) in (list, tuple, set, dict, range)
    return list(itertools.islice(value, MOST)) if is_container else []


def name_of(function: ast.expr) -> str:
    return str(getattr(function, "attr", None) or getattr(function, "id", ""))


class Scope:
    """A cell or a call. A name has all the values that it is given anywhere in it."""

    def __init__(
        self, namespace: dict[str, Any], given: dict[str, list[Any]] | None = None
    ) -> None:
        self.namespace = namespace
        self._given = given or {}
        #: Each expression, and whether the name gets its items.
        self._bound: dict[str, list[tuple[ast.expr, bool]]] = {}
        self._values: dict[str, list[Any]] = {}

    def bind(self, node: ast.AST) -> None:
        if isinstance(node, (ast.For, ast.comprehension)):
            targets, value, is_loop = [node.target], node.iter, True
        elif isinstance(node, (ast.Assign, ast.AnnAssign, ast.NamedExpr)) and node.value:
            targets = node.targets if isinstance(node, ast.Assign) else [node.target]
            value, is_loop = node.value, False
        else:
            return
        for target in targets:
            if isinstance(target, ast.Name):
                self._bound.setdefault(target.id, []).append((value, is_loop))

    def values(self, node: ast.expr, depth: int = 0) -> list[Any]:
        with contextlib.suppress(Exception):
            if depth < DEEPEST:
                return self._evaluate(node, depth + 1)[:MOST]
        return []

    def _named(self, name: str, depth: int) -> list[Any]:
        if name not in self._values:
            found = self._values[name] = list(self._given.get(name, ()))
            for node, is_loop in self._bound.get(name, ()):
                values = self.values(node, depth)
                found += [item for each in values for item in items_of(each)] if is_loop else values
            if not found and name not in self._given and name in self.namespace:
                found.append(self.namespace[name])
        return self._values[name] or ([str] if name == "str" else [])

    def _combinations(self, nodes: list[ast.expr], depth: int) -> list[tuple[Any, ...]]:
        choices = [list(filter(is_plain, self.values(node, depth))) for node in nodes]
        return list(itertools.islice(itertools.product(*choices), MOST))

    def _evaluate(self, node: ast.expr, depth: int) -> list[Any]:
        if isinstance(node, ast.Constant):
            return [node.value]
        if isinstance(node, ast.Name):
            return self._named(node.id, depth)
        if isinstance(node, ast.Attribute):
            owners = self.values(node.value, depth)
            get: Any = getattr if all(map(is_plain, owners)) else inspect.getattr_static
            return [get(owner, node.attr) for owner in owners]
        if isinstance(node, ast.Subscript):
            owners = [v for v in self.values(node.value, depth) if type(v) in TABLES]
            return [
                owner[key] for owner in owners for (key,) in self._combinations([node.slice], depth)
            ]
        if isinstance(node, (ast.List, ast.Tuple, ast.Set)):
            return [[value for each in node.elts for value in self.values(each, depth)]]
        if isinstance(node, ast.IfExp):
            return self.values(node.body, depth) + self.values(node.orelse, depth)
        if isinstance(node, ast.BinOp):
            pairs = self._combinations([node.left, node.right], depth)
            return [OPERATORS[type(node.op)](*pair) for pair in pairs]
        if isinstance(node, ast.JoinedStr):
            return ["".join(parts) for parts in self._combinations(node.values, depth)]
        if isinstance(node, ast.FormattedValue):
            pairs = self._combinations([node.value, node.format_spec or ast.Constant("")], depth)
            return [
                repr(v) if node.conversion == ord("r") else format(v, spec) for v, spec in pairs
            ]
        return self._call(node, depth) if isinstance(node, ast.Call) else []

    def _call(self, node: ast.Call, depth: int) -> list[Any]:
        name = name_of(node.func)
        if name in WRAPPERS:
            return self.values(node.args[0], depth)
        given = self._combinations(node.args, depth)
        if name == "range":
            return [range(*args) for args in given]
        functions = self.values(node.func, depth)
        if any(function is glob.glob or function is glob.iglob for function in functions):
            return [[str(args[0])] for args in given]
        pure = [each for each in functions if any(each is known for known in FUNCTIONS)]
        if pure or not isinstance(node.func, ast.Attribute):
            return [function(*args) for function in pure for args in given]
        owners = self.values(node.func.value, depth)
        if name == "get":
            return [each.get(*args) for each in owners if type(each) in TABLES for args in given]
        if name in ("home", "cwd") and any(each is pathlib.Path for each in owners):
            return [getattr(pathlib.Path, name)()]
        owners = list(filter(is_plain, owners))
        # A listing stands for its pattern, so that a new file counts as a change.
        if name in ("glob", "iterdir"):
            return [[owner.joinpath(*args or "*")] for owner in owners for args in given]
        if name in METHODS:
            return [getattr(owner, name)(*args) for owner in owners for args in given]
        return []
