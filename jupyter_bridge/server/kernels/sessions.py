"""A notebook's kernel as Jupyter's session manager knows it."""

import asyncio
import uuid
import weakref
from typing import Any

from jupyter_core.utils import ensure_async
from jupyter_server.gateway.managers import GatewayMappingKernelManager
from tornado.web import HTTPError

from .. import limits
from ..errors import BridgeError
from ..tasks import first
from ..wire import Json

#: Names for kernels' processes. A kernel keeps its id through a restart, but not its variables.
_names: weakref.WeakKeyDictionary[Any, tuple[object, str]] = weakref.WeakKeyDictionary()


def are_local(kernels: Any) -> bool:
    """Whether this server starts the processes itself, rather than a gateway."""
    return not isinstance(kernels, GatewayMappingKernelManager)


def process_of(kernels: Any, kernel_id: str | None) -> str | None:
    if kernel_id is None or kernel_id not in kernels:
        return None
    kernel = kernels.get_kernel(kernel_id)
    # The kernel manager makes a new `ready` future whenever it starts or stops a process.
    if kernel not in _names or _names[kernel][0] is not kernel.ready:
        _names[kernel] = kernel.ready, uuid.uuid4().hex[:12]
    return _names[kernel][1]


def forget_process(kernel: Any) -> None:
    """For a kernel behind a gateway, whose manager does not see it restart."""
    _names.pop(kernel, None)


class Sessions:
    def __init__(self, sessions: Any, kernels: Any) -> None:
        self._sessions = sessions
        self._kernels = kernels

    async def by_path(self) -> dict[str, Json]:
        sessions = await ensure_async(self._sessions.list_sessions())
        return {session["path"]: session for session in sessions if session.get("kernel")}

    async def process(self, path: str) -> str | None:
        return self.process_of((await self.by_path()).get(path, {}).get("kernel", {}).get("id"))

    def process_of(self, kernel: str | None) -> str | None:
        return process_of(self._kernels, kernel)

    @property
    def are_local(self) -> bool:
        return are_local(self._kernels)

    async def find(self, path: str) -> Json:
        session = (await self.by_path()).get(path)
        if session is None:
            raise BridgeError("no_kernel", f"{path} has no kernel.", "Run a cell to start one.")
        return session

    async def replace(self, session: Json, name: str | None) -> str:
        """Give the session's notebook a kernel of another kernelspec. Returns its id."""
        await self.control("shutdown", session)
        kept = {key: session[key] for key in ("path", "name", "type")}
        try:
            new = await ensure_async(self._sessions.create_session(**kept, kernel_name=name))
        except (HTTPError, KeyError, RuntimeError, OSError) as error:
            message = f"The old kernel of {session['path']} has ended, and the new did not start."
            raise BridgeError("no_kernel", message, "Run a cell to see why.") from error
        return str(new["kernel"]["id"])

    async def control(self, action: str, session: Json) -> None:
        """Carry out `interrupt`, `restart` or `shutdown`."""
        kernel = session["kernel"]["id"]
        try:
            if action == "interrupt":
                await ensure_async(self._kernels.interrupt_kernel(kernel))
            elif action == "shutdown":
                await ensure_async(self._sessions.delete_session(session["id"]))
            else:
                answered = await ensure_async(self._kernels.restart_kernel(kernel))
                # A local manager returns a future for the new process's first answer.
                if isinstance(answered, asyncio.Future):
                    await first(answered, timeout=limits.KERNEL_START)
                    answered.result()
        except (HTTPError, KeyError, RuntimeError, OSError, asyncio.InvalidStateError) as error:
            raise BridgeError(
                "kernel_dead",
                f"The kernel of {session['path']} did not {action}.",
                "It may be starting or gone. Check the status, then try again.",
            ) from error
