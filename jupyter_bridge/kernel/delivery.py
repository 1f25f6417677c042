"""Lets a cell begin only when all that the kernel has published is out of its process.

ZeroMQ writes in a thread of its own. A cell that kills the process at once would take the last
outputs of the cell before with it, and that cell would be blamed.
"""

from __future__ import annotations

import contextlib
from typing import TYPE_CHECKING

import zmq

if TYPE_CHECKING:
    from .script import Script

#: In seconds. A subscriber may have stopped reading.
PATIENCE = 2
#: ZeroMQ says when it is done with a frame, which for a small one is before it is written. One
#: that is larger than its 8 KiB buffer lasts until all before it is written.
BALLAST = b" " * 16_384


class Delivery:
    def __init__(self, script: Script) -> None:
        self._kernel = script.kernel
        self._last = zmq.MessageTracker()

    def wait(self) -> None:
        # Whoever held up the last one is not waited for again until it has caught up.
        if self._last.done:
            self._last = self._publish()
            with contextlib.suppress(zmq.NotDone):
                self._last.wait(PATIENCE)

    def _publish(self) -> zmq.MessageTracker:
        """The ballast is the message's topic, which Jupyter does not pass on to a page."""
        session = self._kernel.session
        topic = zmq.Frame(BALLAST, track=True, copy=False)
        frames = session.serialize(session.msg("jupyter_bridge_flush"))
        self._kernel.iopub_socket.send_multipart([topic, *frames], copy=False)
        return zmq.MessageTracker(topic)


def main(script: Script) -> None:
    script.before.append(Delivery(script).wait)
