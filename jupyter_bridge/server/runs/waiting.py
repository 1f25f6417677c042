"""Kernel messages that belong to no run at the moment."""

import time
from collections import deque

from .. import limits
from ..kernels.listener import Message


class Unreported:
    """Recent messages whose request no host has reported yet. The oldest give way."""

    def __init__(self) -> None:
        self._messages: deque[tuple[float, Message]] = deque()
        self._size = 0

    def add(self, message: Message) -> None:
        self._messages.append((time.monotonic(), message))
        self._size += message.size
        self.expire()

    def expire(self) -> None:
        oldest = time.monotonic() - limits.UNREPORTED_AGE
        while self._messages and (
            self._size > limits.UNREPORTED_BYTES or self._messages[0][0] < oldest
        ):
            self._size -= self._messages.popleft()[1].size

    def take(self, requests: set[str]) -> list[Message]:
        taken = [message for _, message in self._messages if message.request in requests]
        if taken:
            self._messages = deque(e for e in self._messages if e[1].request not in requests)
            self._size -= sum(message.size for message in taken)
        return taken


class Unheard:
    """What a kernel's threads have printed to nobody. The oldest gives way."""

    def __init__(self) -> None:
        self._messages: deque[Message] = deque()
        self._size = 0

    def add(self, message: Message) -> None:
        self._messages.append(message)
        self._size += message.size
        while self._size > limits.LATE_BYTES:
            self._size -= self._messages.popleft().size

    def take(self) -> list[Message]:
        return list(self._messages)
