"""Runs a cell with the project's modules as they are saved, and reports the files that it used."""

from __future__ import annotations

import ast
import logging
import os
import sys
import time
from typing import TYPE_CHECKING

from . import stamps
from .cache import Cache
from .modules import Module, Modules, imported_by
from .survey import MAY_USE, READS, Survey
from .values import Scope

if TYPE_CHECKING:
    from .script import Json, Script

#: How many files are reported for one cell.
MOST = 500
#: Packages that are installed under another name than they are imported by.
PACKAGES = {
    "sklearn": "scikit-learn",
    "PIL": "pillow",
    "cv2": "opencv-python",
    "yaml": "pyyaml",
    "bs4": "beautifulsoup4",
    "skimage": "scikit-image",
    "dotenv": "python-dotenv",
}


def _is_data(path: str, role: int) -> bool:
    """A folder counts only if it is read, and does not hold the script's own outputs."""
    if os.path.isfile(path) or role != READS:
        return os.path.isfile(path)
    if os.path.isdir(path):
        return not os.path.join(os.getcwd(), "").startswith(os.path.join(path, ""))
    return "*" in path and " " not in os.path.basename(path) and bool(stamps.signature(path))


class Project:
    """An AST transformer of IPython's, since that is shown a cell just before it runs."""

    def __init__(self, script: Script) -> None:
        self._script = script
        self._namespace = script.shell.user_global_ns
        self._modules = Modules(self._namespace)
        self._cache = Cache(script)
        #: The cell, and the body of each magic such as `%%time`.
        self._trees: list[ast.Module] = []
        self._began = time.time_ns()
        #: By path: the signature and, if it may be read, the stamp that a file had before the cell.
        self._before: dict[str, tuple[object, str | None]] = {}

    def visit(self, tree: ast.AST) -> ast.AST:
        if not self._script.request.keys() & {"name", "python"} or not isinstance(tree, ast.Module):
            return tree
        try:
            return self._prepare(tree)
        except Exception:
            # IPython would remove a transformer that raises.
            logging.getLogger("IPKernelApp").exception("Jupyter Bridge could not read a cell")
            return tree

    def begin(self) -> None:
        self._trees, self._before = [], {}
        self._cache.begin()

    def observe(self, kind: str, content: Json, header: Json) -> None:
        self._cache.observe(kind, content)
        python = self._script.request.get("python")
        if kind == "error" and python and content["ename"] == "ModuleNotFoundError":
            module = content["evalue"].partition("'")[2].partition("'")[0].partition(".")[0]
            lines = [f"This is {sys.executable}, {python['why']}."]
            if module.isidentifier() and module not in sys.modules:
                lines.append(python["fix"].replace("PACKAGE", PACKAGES.get(module, module)))
            content["traceback"] = [*content["traceback"], "", *lines]

    def finish(self, reply: Json) -> None:
        if not self._trees:
            return
        self._modules.discover(self._began)
        for tree in self._trees:
            self._modules.note_origins(tree)
        read, wrote = self._cache.restored or self._files()
        self._cache.finish(reply, read, wrote)
        if read or wrote:
            named = [
                {self._named(p): each[p] for p in sorted(each)[:MOST]} for each in (read, wrote)
            ]
            self._script.publish("jupyter_bridge_files", {"read": named[0], "wrote": named[1]})

    def _prepare(self, tree: ast.Module) -> ast.Module:
        is_cell = not self._trees
        self._trees.append(tree)
        if is_cell:
            self._modules.discover(self._began)
            self._began = time.time_ns()
        survey = self._survey([tree])
        used = self._used(survey)
        if failure := self._reload(used, is_cell):
            return self._script.raising(failure)
        for path, role in survey.paths.items():
            if path not in self._before and _is_data(path, role):
                stamp = stamps.stamp(path) if role == READS else None
                self._before[path] = stamps.signature(path), stamp
        # A module that could not be reloaded is not what the cache would take it for.
        is_cached = is_cell and "cache" in self._script.request
        if is_cached and not any(each in used for each in self._modules.edited()):
            return self._cache.consult(tree)
        return tree

    def _reload(self, used: list[Module], is_cell: bool) -> BaseException | None:
        """Gives the error of a module that the cell needs, and that no longer imports."""
        edited = self._modules.edited() if is_cell else []
        is_on = self._script.request.get("autoreload", True)
        due = [each for each in edited if is_on and each.file.endswith(".py")]
        stuck = [self._named(each.file) for each in edited if each not in due and each in used]
        # What it lacked may have been installed since.
        due += [each for each in used if each.failure and is_on and is_cell]
        stuck += self._modules.reload(due) if due else []
        if stuck:
            self._script.remark(f"Restart the kernel to get the change to {', '.join(stuck)}.")
        return next((each.failure for each in used if each.failure), None)

    def _survey(self, trees: list[ast.Module]) -> Survey:
        survey = Survey(lambda name: name == "__main__" or name in self._modules.known)
        for tree in trees:
            survey.add(tree.body, Scope(self._namespace))
        return survey

    def _used(self, survey: Survey) -> list[Module]:
        imported = [name for each in survey.imports for name in imported_by(*each)]
        return self._modules.used([*survey.modules, *imported], survey.names)

    def _files(self) -> tuple[dict[str, str], dict[str, str]]:
        survey = self._survey(self._trees)
        wrote: dict[str, str] = {}
        read = {module.file: module.stamp for module in self._used(survey)}
        for path in {*survey.paths, *self._before}:
            role = survey.paths.get(path, MAY_USE)
            signature, stamp = self._before.get(path, (None, None))
            if role == READS and stamp is not None:
                read[path] = stamp
            elif _is_data(path, role):
                is_new = (
                    os.path.isfile(path)
                    and os.stat(path).st_mtime_ns > self._began - stamps.TICK // 5
                )
                is_written = signature != stamps.signature(path) if signature else is_new
                (wrote if is_written and role != READS else read)[path] = stamps.stamp(path)
        for declared in self._script.request.get("reads", ()):
            path = os.path.abspath(os.path.join(self._folder(), os.path.expanduser(declared)))
            read[path] = stamps.stamp(path)
        read.pop(self._script.request.get("file", ""), None)
        return read, wrote

    def _folder(self) -> str:
        return os.path.dirname(self._script.request.get("file", ""))

    def _named(self, path: str) -> str:
        """From the script's folder, so that the project can be moved."""
        try:
            near = os.path.relpath(path, self._folder()) if self._folder() else path
        except ValueError:
            return path
        return path if near.startswith(os.path.join("..", "..", "..", "")) else near


def main(script: Script) -> None:
    project = Project(script)
    script.shell.ast_transformers.append(project)
    script.before.append(project.begin)
    script.observers.append(project.observe)
    script.after.append(project.finish)
