"""One user's view of one path: its journal, its file, and the hosts attached to it."""

import asyncio
from typing import Literal

from .. import limits, protocol
from ..errors import BridgeError
from ..files.contents import Files
from ..files.tracker import Tracker
from ..files.watcher import Watcher
from ..hosts.host import Host, HostGoneError, by_preference, text_topic
from ..protocol import HostMethods
from ..tasks import Signal, first, log, spawn
from ..wire import dumps
from .conflicts import ConflictStore
from .journal import Journal
from .outputs import Revisions
from .subscribers import Subscribers


class Notebook:
    def __init__(self, path: str, files: Files, watcher: Watcher, conflicts: ConflictStore) -> None:
        self.journal = Journal()
        self.file = Tracker(path, files, watcher, self.append)
        self.hosts: set[Host] = set()
        self.joined = Signal()
        self.subscribers = Subscribers(self._introduce)
        #: The host that may write the output file.
        self.lease: Host | None = None
        self.output_revisions: Revisions = {}
        #: The kernel that a host last named.
        self.kernel: str | None = None
        #: Commands hold this in turn. Calls from hosts never wait for it.
        self.queue = asyncio.Lock()
        #: How many commands and calls are at work on the notebook.
        self.pins = 0
        self._files = files
        self._conflicts = conflicts
        self._quiet: asyncio.TimerHandle | None = None
        self._checkpointing = False
        self._absent: dict[str, asyncio.TimerHandle] = {}

    @property
    def path(self) -> str:
        return self.file.path

    def append(self, event: protocol.JournalEvent) -> None:
        frame = dumps({"method": "event", "params": {"path": self.path, "event": event}})
        self.journal.append(event, len(frame), sent=bool(self.hosts))
        for host in list(self.hosts):
            host.send(frame, text_topic(self.path, event))
        if event["kind"] == "file":
            by: Literal["page", "outside"] = "outside" if event.get("note") is None else "page"
            self.subscribers.tell({"type": "file", "revision": event["revision"], "by": by})
        elif event["kind"] == "host":
            self.subscribers.tell({"type": "edited"})
        elif event["kind"] != "kept" and (timer := self._absent.pop(event["client"], None)):
            timer.cancel()
        load = max(
            len(self.journal) / limits.JOURNAL_EVENTS, self.journal.size / limits.JOURNAL_BYTES
        )
        # A host that still answers gets extra time to deliver its checkpoint.
        if load > (2 if any(host.responsive for host in self.hosts) else 1):
            self._start_over()
        else:
            self._plan_checkpoint()

    async def attach(self, host: Host, seed: str | None) -> protocol.Attachment:
        """Give the `Attachment`. Send it without yielding, or later events will overtake it."""
        try:
            await self.file.start()
            kept = await self._conflicts.get(self.path)
            await self.file.refresh()
            # The last host may have left meanwhile, and stopped the tracker.
            await self.file.start()
        except BaseException:
            self.detach(host)
            raise
        seeded = self.journal.unattached and seed is not None
        if self.journal.unattached:
            self.journal.begin(seed, kept)
        self.hosts.add(host)
        self.joined.fire()
        self.review(newcomer=host)
        self._tell_attached()
        file = self._files.on_disk(self.path)
        return {
            "state": self.journal.state,
            "events": self.journal.read(),
            "journal": self.journal.id,
            "seeded": seeded,
            "file": str(file) if file else None,
            "lease": self.lease is host,
            "editors": self.subscribers.editors,
        }

    def expect_back(self, client: str) -> None:
        """An editor that was killed cannot withdraw its unsaved text, and nobody else could."""

        def give_up() -> None:
            del self._absent[client]
            if client not in self.subscribers.editors:
                self.append({"kind": "discard", "client": client})

        if client in self._absent:
            self._absent[client].cancel()
        self._absent[client] = asyncio.get_running_loop().call_later(limits.EDITOR_GONE, give_up)

    def detach(self, host: Host) -> None:
        self.hosts.discard(host)
        self.output_revisions.pop(host, None)
        if not self.hosts:
            self.file.stop()
        self.review()
        self._tell_attached()

    def evict(self, reason: str) -> None:
        """Disconnect the hosts, which then attach to whatever has taken this journal's place."""
        for host in list(self.hosts):
            host.close(reason)
            self.detach(host)

    def review(self, newcomer: Host | None = None) -> None:
        """Pass the lease to the preferred host. A `newcomer` learns of it from its attachment."""
        old = self.lease
        self.lease = next(iter(by_preference(self.hosts)), None)
        if old is not None and old.closed and old in self.hosts:
            # It keeps the lease until its last calls have been handled: one may be a `store`.
            self.lease = old
        if self.lease is not old:
            for host in (old, self.lease):
                if host is not None and host in self.hosts and host is not newcomer:
                    host.notify(
                        HostMethods.lease,
                        protocol.LeaseCall(path=self.path, held=host is self.lease),
                    )
        self._plan_checkpoint()

    def _tell_attached(self) -> None:
        hosts: list[protocol.AttachedNotebookEventHostsItem] = [
            {"id": host.id, "kind": host.kind} for host in by_preference(self.hosts)
        ]
        editors = self.subscribers.editors
        self.subscribers.tell({"type": "attached", "hosts": hosts, "editors": editors})

    def _introduce(self) -> None:
        self._tell_attached()
        for host in list(self.hosts):
            host.notify(
                HostMethods.editors,
                protocol.EditorsCall(path=self.path, editors=self.subscribers.editors),
            )

    def _start_over(self) -> None:
        log.warning("No host made a checkpoint of %s; starting its journal again", self.path)
        self.evict("The notebook's journal overflowed.")
        self.journal = Journal()
        if self.file.current is not None:
            event = self.file.event(self.file.current)
            self.journal.append(event, len(dumps(event)), sent=False)

    def _plan_checkpoint(self) -> None:
        if self._quiet is not None:
            self._quiet.cancel()
        if self.hosts and len(self.journal) and not self._checkpointing:
            due = (
                len(self.journal) >= limits.CHECKPOINT_EVENTS
                or self.journal.size >= limits.CHECKPOINT_BYTES
            )
            self._quiet = asyncio.get_running_loop().call_later(
                0 if due else limits.CHECKPOINT_QUIET, self._begin_checkpoint
            )

    def _begin_checkpoint(self) -> None:
        self._checkpointing = True
        spawn(self._checkpoint())

    async def _checkpoint(self) -> None:
        made = False
        try:
            for host in by_preference(self.hosts):
                if not made and host.responsive and host in self.hosts:
                    made = await self._ask_checkpoint(host)
        finally:
            self._checkpointing = False
        if made:
            self._plan_checkpoint()

    async def _ask_checkpoint(self, host: Host) -> bool:
        journal, position = self.journal, self.journal.position
        reply = host.call(HostMethods.checkpoint, protocol.CheckpointCall(path=self.path))
        if not await first(reply, timeout=limits.LAST_CHANCE):
            reply.cancel()
            host.set_responsive(False)
            return False
        try:
            state = reply.result()
        except (BridgeError, HostGoneError):
            return False
        if isinstance(state, str):
            journal.checkpoint(position, state)
        return isinstance(state, str)
