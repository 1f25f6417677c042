"""The clients that listen to one notebook's events."""

import contextlib
from collections import deque
from collections.abc import Callable, Iterator

from .. import limits, protocol
from ..tasks import Signal
from ..wire import dumps


class Subscription:
    def __init__(self, client: str | None) -> None:
        self.client = client
        self.changed = Signal()
        #: Set once the client has fallen too far behind. It has to connect again.
        self.overrun = False
        self._frames: deque[str] = deque()
        self._size = 0

    def add(self, frame: str) -> None:
        self.overrun = self.overrun or self._size > limits.UNREAD_EVENT_BYTES
        if not self.overrun:
            self._frames.append(frame)
            self._size += len(frame)
        self.changed.fire()

    def take(self) -> str:
        text = "".join(self._frames)
        self._frames.clear()
        self._size = 0
        return text


class Subscribers:
    def __init__(self, on_change: Callable[[], None]) -> None:
        self._all: list[Subscription] = []
        self._on_change = on_change

    @property
    def editors(self) -> list[str]:
        return sorted({each.client for each in self._all if each.client})

    @contextlib.contextmanager
    def subscribe(self, client: str | None) -> Iterator[Subscription]:
        subscription = Subscription(client)
        self._all.append(subscription)
        self._on_change()
        try:
            yield subscription
        finally:
            self._all.remove(subscription)
            self._on_change()

    def tell(self, event: protocol.NotebookEvent) -> None:
        if self._all:
            frame = f"event: {event['type']}\ndata: {dumps(event)}\n\n"
            for subscription in self._all:
                subscription.add(frame)
