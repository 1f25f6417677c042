"""The ordered events of one notebook, from which every host computes the same state."""

import math
import uuid
from typing import NamedTuple

from .. import protocol
from ..wire import dumps


class _Entry(NamedTuple):
    event: protocol.JournalEvent
    size: int


class Journal:
    def __init__(self) -> None:
        self.id = uuid.uuid4().hex
        #: The checkpoint that the events follow. It is opaque to the server.
        self.state: str | None = None
        #: Whether no host has been attached yet.
        self.unattached = True
        #: The size of the events.
        self.size = 0
        self._entries: list[_Entry] = []
        # How many events the checkpoint replaced, and how many of the rest a host has been sent.
        self._dropped = 0
        self._seen = 0

    def __len__(self) -> int:
        return len(self._entries)

    @property
    def position(self) -> int:
        """Names the present moment for `checkpoint`."""
        return self._dropped + self._seen

    def append(self, event: protocol.JournalEvent, size: int, sent: bool) -> None:
        self._entries.append(_Entry(event, size))
        self.size += size
        if sent:
            self._seen = len(self._entries)
        else:
            self._set(self._entries[: self._seen] + _compact(self._entries[self._seen :]))

    def begin(self, seed: str | None, kept: object) -> None:
        """Complete the start of the journal for its first host."""
        self.unattached = False
        self.state = seed
        if kept is not None:
            event: protocol.KeptJournalEvent = {"kind": "kept", "data": kept}
            self._set([*self._entries[:1], _Entry(event, len(dumps(event))), *self._entries[1:]])

    def read(self) -> list[protocol.JournalEvent]:
        """The events, for a host that attaches. From now on they never change."""
        self._seen = len(self._entries)
        return [entry.event for entry in self._entries]

    def checkpoint(self, position: int, state: str) -> None:
        """Replace the events before `position` with `state`."""
        count = position - self._dropped
        if count > 0:
            self.state = state
            self._dropped = position
            self._seen -= count
            self._set(self._entries[count:])

    def _set(self, entries: list[_Entry]) -> None:
        self._entries = entries
        self.size = sum(entry.size for entry in entries)


def _compact(entries: list[_Entry]) -> list[_Entry]:
    """Keep each client's latest text, the file that it was based on, and the latest file."""
    keep: set[int | None] = set()
    file: int | None = None
    # For each client, the position of an event and of the file event before it.
    syncs: dict[str, tuple[int, int | None]] = {}
    discards: dict[str, tuple[int, int | None]] = {}
    for position, (event, _) in enumerate(entries):
        if event["kind"] == "file":
            file = position
        elif event["kind"] == "discard":
            syncs.pop(event["client"], None)
            discards[event["client"]] = position, file
        elif event["kind"] == "sync":
            last = syncs.get(event["client"])
            if last is None or not _is_late(event, entries[last[0]].event):
                syncs[event["client"]] = position, file
        else:
            keep.add(position)
    keep.update({file}, *syncs.values(), *discards.values())
    return [entry for position, entry in enumerate(entries) if position in keep]


def _is_late(sync: protocol.SyncJournalEvent, last: protocol.JournalEvent) -> bool:
    """Whether hosts would ignore `sync` after `last`."""
    return last["kind"] == "sync" and sync.get("sequence", math.inf) <= last.get(
        "sequence", -math.inf
    )
