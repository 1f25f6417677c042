"""Makes the main module of a child that `multiprocessing` has spawned. See `spawning.py`."""

from __future__ import annotations

import contextlib
import importlib
import marshal
import pickle
import sys
import types
from collections.abc import Callable
from multiprocessing import spawn
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    #: A global's name, how to get its value, and from what: "import" has modules' names, "load" a
    #: pickle, and "define" marshalled code, first with its decorators and then without.
    Step = tuple[str, str, Any]


def _take(step: Step, namespace: dict[str, Any]) -> bool:
    name, kind, data = step
    try:
        if kind == "import":
            namespace[name], *_ = [importlib.import_module(module) for module in data]
        elif kind == "load":
            namespace[name] = pickle.loads(data)
        else:
            exec(marshal.loads(data[0]), namespace)
    except Exception:
        return False
    return True


def _take_all(steps: list[Step], namespace: dict[str, Any]) -> list[Step]:
    """A step may need a later one, since cells run in any order. Gives those that failed."""
    while True:
        failed = [step for step in steps if not _take(step, namespace)]
        if len(failed) in (0, len(steps)):
            return failed
        steps = failed


def _fill(namespace: dict[str, Any], steps: list[Step]) -> None:
    failed = _take_all(steps, namespace)
    # A decorator may put its function into a table, which cannot be loaded before that function.
    for _, kind, data in failed:
        if kind == "define":
            with contextlib.suppress(Exception):
                exec(marshal.loads(data[1]), namespace)
    _take_all(failed, namespace)
    _take_all([step for step in failed if step[1] == "load"], namespace)


class Call:
    """Unpickling it runs the `main` of a program's text."""

    def __init__(self, program: str, *values: object) -> None:
        self._scope = {"program": program, "values": values}

    def __reduce__(self) -> tuple[Any, ...]:
        return exec, ("exec(program, globals()); main(program, *values)", self._scope)


def pass_to_children(
    program: str, describe: Callable[[], tuple[dict[str, Any], list[Step]] | None]
) -> None:
    """Have each child call `main` with what `describe` gives. `program` is this file's text."""
    preparation_data = spawn.get_preparation_data

    def with_definitions(name: str) -> dict[str, Any]:
        data = preparation_data(name)
        description = describe()
        if description is None:
            return data
        data.pop("init_main_from_path", None)
        return {**data, "main": Call(program, data, *description)}

    spawn.get_preparation_data = with_definitions


def main(program: str, data: dict[str, Any], known: dict[str, Any], steps: list[Step]) -> None:
    # The steps need the parent's `sys.path`.
    spawn.prepare(data)
    module = types.ModuleType("__mp_main__")
    vars(module).update(known)
    spawn.old_main_modules.append(sys.modules["__main__"])
    sys.modules["__main__"] = sys.modules["__mp_main__"] = module
    _fill(vars(module), steps)
    pass_to_children(program, lambda: (known, steps))
