"""Offers of commands to hosts. A host that wakes up late must find its offer withdrawn."""

import asyncio
import uuid
from typing import NamedTuple, cast

from .. import protocol
from ..errors import BridgeError
from ..protocol import HostMethod, Params, Result
from ..tasks import first
from .host import Host, HostGoneError


class PassedOverError(Exception):
    """The host did not claim the command, and no longer can."""


class _Offer(NamedTuple):
    host: Host
    granted: asyncio.Future[None]
    abandoned: asyncio.Future[None]


class Claims:
    def __init__(self) -> None:
        self._offers: dict[str, _Offer] = {}

    def claim(self, host: Host, command: str) -> bool:
        offer = self._offers.get(command)
        if offer is None or offer.host is not host:
            return False
        if offer.granted.done() or offer.abandoned.done():
            return False
        offer.granted.set_result(None)
        return True

    async def offer(
        self,
        host: Host,
        method: HostMethod[Params, Result],
        params: Params,
        abandoned: asyncio.Future[None],
        *,
        to_claim: float,
        to_finish: float,
    ) -> Result:
        """Have `host` carry out a command, unless the client has `abandoned` it by then.

        `PassedOverError` means that nothing was done. After `HostGoneError` or `timeout`,
        something may have been.
        """
        if abandoned.done():
            raise _abandoned()
        command = uuid.uuid4().hex
        granted = asyncio.get_running_loop().create_future()
        self._offers[command] = _Offer(host, granted, abandoned)
        order = cast(protocol.PathRequest, params)
        reply = host.call(method, cast(Params, {**order, "command": command}))
        try:
            await first(granted, reply, abandoned, timeout=to_claim)
            if not granted.done():
                if abandoned.done():
                    raise _abandoned()
                if not reply.done():
                    host.set_responsive(False)
                    raise PassedOverError
                if isinstance(reply.exception(), HostGoneError):
                    raise PassedOverError
            if not reply.done() and not await first(reply, timeout=to_finish):
                host.set_responsive(False)
                raise BridgeError(
                    "timeout",
                    f"The host began to {method.name} {order['path']}, but did not finish.",
                    "Look at the notebook in JupyterLab, and reload the page if it hangs.",
                )
            return reply.result()
        finally:
            del self._offers[command]
            reply.cancel()


def _abandoned() -> BridgeError:
    return BridgeError("timeout", "The client stopped waiting.", "Send the command again.")
