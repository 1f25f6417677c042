"""Kernel messages that have arrived but are not handled yet.

A kernel can print faster than we can record. ZeroMQ would then queue a thousand messages of any
size, for us and for each of Jupyter's own sockets. So we take messages as they come, spend at
most half of the event loop's time on them, and drop the oldest output when too much waits.
"""

import asyncio
import time
from collections import deque
from collections.abc import Callable
from typing import Generic, TypeVar

from . import limits

T = TypeVar("T")

_SLICE = 0.003
#: What Python needs to hold a message, beyond its bytes.
_OVERHEAD = 512


class Backlog(Generic[T]):
    def __init__(self, handle: Callable[[T], None], reduce: Callable[[T], T | None]) -> None:
        """`reduce` gives what must remain of an item that there is no room for."""
        self._handle = handle
        self._reduce = reduce
        # The reduced items are older than all the whole ones.
        self._reduced: deque[T] = deque()
        self._whole: deque[tuple[T, int]] = deque()
        self._size = 0
        self._resting = False

    def add(self, item: T, size: int) -> None:
        self._whole.append((item, size + _OVERHEAD))
        self._size += size + _OVERHEAD
        while self._size > limits.RUN_BYTES and len(self._whole) > 1:
            rest = self._reduce(self._take_whole())
            if rest is not None and not (self._reduced and self._reduced[-1] == rest):
                self._reduced.append(rest)
        if not self._resting:
            self._work()

    def flush(self) -> None:
        while self._step():
            pass

    def _take_whole(self) -> T:
        item, size = self._whole.popleft()
        self._size -= size
        return item

    def _step(self) -> bool:
        if not self._reduced and not self._whole:
            return False
        self._handle(self._reduced.popleft() if self._reduced else self._take_whole())
        return True

    def _work(self) -> None:
        self._resting = False
        began = time.thread_time()
        while self._step():
            spent = time.thread_time() - began
            if spent > _SLICE:
                self._resting = True
                asyncio.get_running_loop().call_later(spent, self._work)
                return
