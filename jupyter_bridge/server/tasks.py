"""Background work and waiting."""

import asyncio
import logging
import time
from collections.abc import Coroutine
from typing import Any, TypeVar

T = TypeVar("T")

#: A child of the server's logger, so it shares its level and handlers.
log = logging.getLogger("ServerApp.jupyter_bridge")

# The event loop holds tasks only weakly.
_running: set[asyncio.Task[Any]] = set()


def spawn(work: Coroutine[Any, Any, T]) -> asyncio.Task[T]:
    """Run `work` in the background, and log it if it fails."""
    task = asyncio.create_task(work)
    _running.add(task)
    task.add_done_callback(_finished)
    return task


def _finished(task: asyncio.Task[Any]) -> None:
    _running.discard(task)
    if not task.cancelled() and task.exception():
        log.error("A Jupyter Bridge task failed", exc_info=task.exception())


async def first(*futures: asyncio.Future[Any], timeout: float | None = None) -> bool:
    """Wait until one of `futures` is done, cancelling none. False if the time ran out."""
    done, _ = await asyncio.wait(futures, timeout=timeout, return_when=asyncio.FIRST_COMPLETED)
    return bool(done)


def until_tick(period: float) -> float:
    """The wait for a poll. Polls of one period keep step, so the process wakes once for all."""
    return period - time.monotonic() % period


def ignore_failure(future: asyncio.Future[Any]) -> None:
    """A done callback that keeps asyncio from logging a failure that nobody looked at."""
    if not future.cancelled():
        future.exception()


def resolve(future: asyncio.Future[None]) -> None:
    if not future.done():
        future.set_result(None)


class Signal:
    """Wakes whoever waits for the next change."""

    def __init__(self) -> None:
        self._next: asyncio.Future[None] | None = None

    def next(self) -> asyncio.Future[None]:
        """A future shared by all waiters: wait on it with `first`, which does not cancel it."""
        if self._next is None:
            self._next = asyncio.get_running_loop().create_future()
        return self._next

    def fire(self) -> None:
        if self._next is not None:
            resolve(self._next)
            self._next = None
