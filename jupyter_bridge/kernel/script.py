"""Installs the other programs of this folder in ipykernel, and tells them which cell is running.

A host says what it knows of a cell in the metadata of its execute request. A request from anywhere
else runs as if we were not there.
"""

from __future__ import annotations

import ast
import inspect
import logging
import os
import sys
import types
from collections.abc import Callable
from typing import Any, TypedDict

Json = dict[str, Any]

#: The programs are its modules in the kernel, where ours is not installed.
PACKAGE = "_jupyter_bridge"


class Request(TypedDict, total=False):
    """As `Instruction` and `Link` in `src/host/kernel`, which say what the fields mean."""

    after: str
    cancelled: str
    may_raise: bool
    name: str
    file: str
    argv: list[str]
    line: int
    set: dict[str, str]
    last: bool
    reads: list[str]
    cache: Json
    python: dict[str, str]
    autoreload: bool


class Script:
    """It is kept on the shell, out of the user's namespace."""

    def __init__(self, shell: Any) -> None:
        self.shell = shell
        self.kernel = shell.kernel
        #: What the host is told: `full`, or `chain` if the server's folder is out of sight.
        self.guard = "chain"
        #: The request that is running, with its id and its code. Empty if it is not a host's.
        self.request: Request = {}
        self.id = self.code = ""
        #: Whether it has ended its run with success, as `sys.exit(0)` does.
        self.exited = False
        #: Whether an `Output` widget is taking its outputs.
        self.is_captured = False
        self.before: list[Callable[[], None]] = []
        #: Each is given the content of the reply, which it may change.
        self.after: list[Callable[[Json], None]] = []
        #: Each is given the type, content and header of what is sent for the running request, in
        #: whichever thread sends it. It may change the content.
        self.observers: list[Callable[[str, Json, Json], None]] = []
        #: What a tree from `calling` or `raising` refers to.
        self.operand: Any = None
        self._parent: Json = {}
        self._send = self.kernel.session.send
        self._execute = self.kernel.do_execute
        self.kernel.session.send = self._observed_send
        self.kernel.do_execute = self._observed_execute

    @staticmethod
    def request_of(message: Json) -> Request | None:
        request: Request | None = message.get("metadata", {}).get("jupyter_bridge_request")
        return request

    def publish(self, kind: str, content: Json) -> None:
        """Send a message of the running request on iopub, unseen by the observers."""
        self._send(self.kernel.iopub_socket, kind, content, self._parent, ident=kind.encode())

    def remark(self, text: str) -> None:
        self.publish("stream", {"name": "stderr", "text": f"[{text}]\n"})

    def calling(self, function: Callable[[], None]) -> ast.Module:
        """Code to run in place of a cell's. Its history keeps the cell's own."""
        self.operand = function
        return ast.parse("get_ipython().jupyter_bridge.operand()")

    def raising(self, error: BaseException) -> ast.Module:
        self.operand = error
        return ast.parse("raise get_ipython().jupyter_bridge.operand")

    def _observed_send(self, stream: Any, message: Any, *args: Any, **options: Any) -> Any:
        if not self.id:
            return self._send(stream, message, *args, **options)
        if isinstance(message, str):
            given = dict(zip(("content", "parent"), args), **options)  # noqa: B905
            parts = {name: given.get(name) for name in ("content", "parent", "header", "metadata")}
            message = self.kernel.session.msg(message, **parts)
        if message.get("parent_header", {}).get("msg_id") == self.id:
            header = message["header"]
            _call_all(self.observers, header["msg_type"], message["content"], header)
        return self._send(stream, message, *args, **options)

    async def _observed_execute(self, code: str, *args: Any, **options: Any) -> Any:
        parent = self.shell.parent_header
        request = self.request_of(parent)
        if request is None:
            return await _settled(self._execute(code, *args, **options))
        self.request, self._parent, self.code, self.exited = request, parent, code, False
        self.id = parent["header"]["msg_id"]
        count = self.shell.execution_count
        try:
            _call_all(self.before)
            reply = await _settled(self._execute(code, *args, **options))
            _call_all(self.after, reply)
            return reply
        except KeyboardInterrupt:
            # It hit a hook. ipykernel would send no reply, and the cell would count as passed.
            error = {"ename": "KeyboardInterrupt", "evalue": "", "traceback": ["KeyboardInterrupt"]}
            self._observed_send(self.kernel.iopub_socket, "error", error, parent, ident=b"error")
            return {**error, "status": "error", "execution_count": count}
        finally:
            self.request, self.id = {}, ""


def _call_all(hooks: list[Any], *values: object) -> None:
    """A hook that fails must not cost the cell an output, or its reply."""
    for hook in hooks:
        try:
            hook(*values)
        except Exception:
            logging.getLogger("IPKernelApp").exception("A hook of Jupyter Bridge failed")


async def _settled(value: Any) -> Any:
    return await value if inspect.isawaitable(value) else value


def main(programs: list[list[str]], folder: str | None) -> None:
    """Each of `programs` is a file's name and text, and further arguments for its `main`.

    `folder` is where the server marks cancelled requests. The host then asks for `guard`.
    """
    import IPython

    shell: Any = IPython.get_ipython()  # type: ignore[attr-defined,no-untyped-call,unused-ignore]
    # xeus-python has IPython's shell, but not these.
    if not (hasattr(shell, "parent_header") and hasattr(shell.kernel, "shell_handlers")):
        return
    if not hasattr(shell, "jupyter_bridge"):
        script = Script(shell)
        package = sys.modules[PACKAGE] = types.ModuleType(PACKAGE)
        for name, text, *values in programs:
            module = sys.modules[f"{PACKAGE}.{name}"] = types.ModuleType(f"{PACKAGE}.{name}")
            module.__package__ = PACKAGE
            setattr(package, name, module)
            exec(compile(text, f"<jupyter-bridge {name}>", "exec"), vars(module))
            if hasattr(module, "main"):
                module.main(script, *values)
        shell.jupyter_bridge = script
    shell.jupyter_bridge.guard = "full" if folder and os.path.isdir(folder) else "chain"
