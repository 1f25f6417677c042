"""Finding the host that carries out a command, past those that are frozen or gone."""

import asyncio
import contextlib
import time
from collections import Counter
from collections.abc import AsyncIterator

from .. import limits, protocol
from ..errors import BridgeError
from ..notebooks.notebook import Notebook
from ..protocol import HostMethod, HostMethods, Params, Result
from ..tasks import first
from ..workspace import Workspace
from .claims import PassedOverError
from .host import Host, HostGoneError, by_preference


def no_host(message: str, **extra: object) -> BridgeError:
    hint = "Reload JupyterLab in the browser, or run `jupyter-bridge open FILE`."
    return BridgeError("no_host", message, hint, **extra)


def _rank(host: Host) -> int:
    """A frozen tab must not cost each command its wait while the headless host can serve."""
    if host.kind == "headless":
        return 1
    return 0 if host.responsive else 2


class Dispatch:
    """Serves one command. `abandoned` is done once its client has gone."""

    def __init__(self, workspace: Workspace, abandoned: asyncio.Future[None]) -> None:
        #: How long the host now being tried has to claim.
        self.patience = limits.PASS_OVER
        self._workspace = workspace
        self._abandoned = abandoned
        self._arrived = time.monotonic()
        # Why a host that answered could not open the notebook.
        self._refusal: BridgeError | None = None

    async def confirm(
        self, notebook: Notebook, params: protocol.SyncedCall
    ) -> protocol.Difference | None:
        """The first answer to `synced`; None if no host is attached."""
        asked: set[Host] = set()
        waiting: dict[asyncio.Future[protocol.Difference], Host] = {}
        # With only frozen hosts, time in the queue counts, so that syncs do not pile up.
        hopeful = any(host.responsive for host in notebook.hosts)
        deadline = (time.monotonic() if hopeful else self._arrived) + limits.LAST_CHANCE
        try:
            while True:
                host = next((h for h in by_preference(notebook.hosts) if h not in asked), None)
                left = max(0.0, deadline - time.monotonic())
                if host is not None:
                    asked.add(host)
                    waiting[host.call(HostMethods.synced, params)] = host
                    left = limits.PASS_OVER if host.responsive else min(left, limits.PASS_OVER)
                elif not waiting:
                    return None
                if not await first(*waiting, timeout=left):
                    if host is None:
                        raise self.nobody(notebook)
                    host.set_responsive(False)
                for reply in [reply for reply in waiting if reply.done()]:
                    # A host that closed the notebook meanwhile has nothing to say about it.
                    if waiting.pop(reply) in notebook.hosts or not reply.exception():
                        with contextlib.suppress(HostGoneError):
                            return reply.result() or {"conflicts": []}
        finally:
            for reply in waiting:
                reply.cancel()

    async def candidates(self, notebook: Notebook, kind: str | None = None) -> AsyncIterator[Host]:
        """The hosts to try, tabs and attached ones first. One that wakes up gets a second turn."""
        turns: Counter[Host] = Counter()
        while True:
            await self._workspace.await_reload()
            hosts = [
                host
                for host in by_preference(self._workspace.hosts.values())
                if turns[host] < (2 if host.responsive else 1) and kind in (None, host.kind)
            ]
            if not hosts:
                return
            host = min(hosts, key=lambda h: (turns[h], _rank(h), h not in notebook.hosts))
            turns[host] += 1
            self.patience = limits.LAST_CHANCE if len(hosts) == 1 else limits.PASS_OVER
            yield host

    def nobody(self, notebook: Notebook) -> BridgeError:
        """Nothing has run, so the client may start a host and send the command again."""
        if self._refusal is not None:
            return BridgeError(**self._refusal.info(), untaken=True)
        state = f"answered for {notebook.path}" if self._workspace.hosts else "is connected"
        return no_host(f"No JupyterLab tab or headless host {state}.", untaken=True)

    async def offer(
        self, host: Host, method: HostMethod[Params, Result], params: Params, to_finish: float
    ) -> Result:
        return await self._workspace.claims.offer(
            host, method, params, self._abandoned, to_claim=self.patience, to_finish=to_finish
        )

    async def open(self, host: Host, notebook: Notebook) -> Host:
        """The host that then has the notebook: in Notebook 7, a tab that this one opens."""
        before = set(notebook.hosts)
        try:
            if (
                await self.offer(
                    host, HostMethods.open, protocol.OpenCall(path=notebook.path), limits.OPEN
                )
                != "elsewhere"
            ):
                return host
        except BridgeError as error:
            if error.code != "no_host":
                raise
            self._refusal = error
            raise PassedOverError from None
        if not notebook.hosts - before:
            await first(notebook.joined.next(), self._abandoned, timeout=limits.OPEN)
        for newcomer in notebook.hosts - before:
            return newcomer
        raise no_host(f"The new tab for {notebook.path} did not connect.")
