"""Publishes what would be lost when a cell ends: help, and what its threads have yet to print."""

from __future__ import annotations

import contextlib
import sys
import threading
import time
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .script import Json, Script

#: In seconds. Python would wait for ever, and so for a thread that serves until the kernel ends.
PATIENCE = 30


def _await_threads(known: set[threading.Thread]) -> None:
    """As Python does before it exits."""

    def own() -> list[threading.Thread]:
        return [each for each in threading.enumerate() if not (each.daemon or each in known)]

    deadline = time.monotonic() + PATIENCE
    # These end the idle workers of `concurrent.futures`, and wait for the busy ones.
    for stop in getattr(threading, "_threading_atexits", ()) if own() else ():
        threading.Thread(target=stop, daemon=True).start()
    while own() and time.monotonic() < deadline:
        with contextlib.suppress(RuntimeError):
            for thread in own()[:1]:
                thread.join(deadline - time.monotonic())
    for thread in own():
        print(f"The thread {thread.name} was still running after {PATIENCE} s.", file=sys.stderr)


def main(script: Script) -> None:
    known = set(threading.enumerate())

    def finish(reply: Json) -> None:
        if script.request.get("last") and reply["status"] == "ok":
            with contextlib.suppress(KeyboardInterrupt):
                _await_threads(known)
        sys.stdout.flush()
        sys.stderr.flush()
        # Only the host that sent the cell gets the reply.
        pages = [each for each in reply.get("payload", ()) if each.get("source") == "page"]
        for page in pages:
            reply["payload"].remove(page)
            script.publish("display_data", {"data": page["data"], "metadata": {}, "transient": {}})

    script.after.append(finish)
