"""With `BRIDGE_TEST_JITTER=SECONDS`, a test's server waits at random, for up to that long, before
each request and each piece of work that it gives to a thread. That brings rare races out.
"""

import asyncio
import os
import random

from anyio._backends._asyncio import AsyncIOBackend
from tornado.web import RequestHandler


def delayed(function, longest):
    async def call(*args, **kwargs):
        # Mostly short, so that one step can overtake several others.
        await asyncio.sleep(longest * random.random() ** 6)
        return await function(*args, **kwargs)

    return call


if jitter := float(os.environ.get("BRIDGE_TEST_JITTER") or 0):
    RequestHandler._execute = delayed(RequestHandler._execute, jitter)
    AsyncIOBackend.run_sync_in_worker_thread = staticmethod(
        delayed(AsyncIOBackend.run_sync_in_worker_thread, jitter / 4)
    )
    asyncio.to_thread = delayed(asyncio.to_thread, jitter / 4)
