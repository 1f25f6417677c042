"""The frames of `multiplexer.ts`, and the two things that they are passed on to."""

import contextlib
import json
import queue
import socket
import struct
import threading

from .system import RemoteError, spawn

OPEN, DATA, END, CLOSE, ACK, ASK, REPLY, LOST, PING = range(9)
HEADER = struct.Struct(">BII")
WINDOW = 1 << 20


def frames(stream):
    with contextlib.suppress(OSError, ValueError, struct.error):
        while True:
            kind, number, size = HEADER.unpack(stream.read(HEADER.size))
            yield kind, number, stream.read(size)


class Channel:
    """One connection to the server. Each direction has at most `WINDOW` bytes unacknowledged."""

    def __init__(self, agent, number):
        self.agent, self.number = agent, number
        self.inbox = queue.Queue()
        self.room = threading.Condition()
        self.unacknowledged = 0
        self.closed = False
        self.socket = None

    def acknowledge(self, size):
        with self.room:
            self.unacknowledged -= size
            self.room.notify()

    def close(self):
        with self.room:
            self.closed = True
            self.room.notify()
        self.inbox.put(None)
        with contextlib.suppress(OSError, AttributeError):
            self.socket.shutdown(socket.SHUT_RDWR)

    def run(self, server):
        with contextlib.suppress(OSError), server.connect() as self.socket:
            spawn(self._write)
            while not self.closed:
                data = self.socket.recv(1 << 16)
                if not data:
                    break
                with self.room:
                    self.room.wait_for(lambda: self.closed or self.unacknowledged < WINDOW)
                    self.unacknowledged += len(data)
                self.agent.send(DATA, self.number, data)
        self.inbox.put(None)
        self.agent.channels.pop(self.number, None)
        self.agent.send(CLOSE, self.number)

    def _write(self):
        with contextlib.suppress(OSError):
            for data in iter(self.inbox.get, None):
                if data:
                    self.socket.sendall(data)
                    self.agent.send(ACK, self.number, struct.pack(">I", len(data)))
                else:
                    self.socket.shutdown(socket.SHUT_WR)


class Hop:
    """Another agent, on a compute node. Connections pass through to it as they are."""

    def __init__(self, agent, child):
        self.agent, self.child = agent, child
        self.open = set()
        self.outbox, self.replies = queue.Queue(), queue.Queue()
        spawn(self._write)
        spawn(self._read)
        spawn(child.stderr.read)

    def send(self, kind, number=0, payload=b""):
        if kind == OPEN:
            self.open.add(number)
        elif kind == CLOSE:
            self.open.discard(number)
        self.outbox.put(HEADER.pack(kind, number, len(payload)) + payload)

    def ask(self, method, *args):
        self.send(ASK, 0, json.dumps({"method": method, "args": args}).encode())
        reply = self.replies.get()
        if reply is None:
            self.replies.put(None)
            raise RemoteError("no_server", "srun has ended.", "Try again.")
        if "error" in reply:
            raise RemoteError(*(reply["error"][key] for key in ("code", "message", "hint")))
        return reply["result"]

    def _write(self):
        with contextlib.suppress(OSError), self.child.stdin as stream:
            for frame in iter(self.outbox.get, None):
                stream.write(frame)
                stream.flush()

    def _read(self):
        for kind, number, payload in frames(self.child.stdout):
            if kind == REPLY:
                self.replies.put(json.loads(payload.decode()))
            elif kind > PING:
                break
            elif kind != PING:
                if kind == CLOSE:
                    self.open.discard(number)
                self.agent.send(kind, number, payload)
        if self.agent.hop is self:
            self.agent.hop = None
        self.agent.send(LOST)
        for number in list(self.open):
            self.agent.send(CLOSE, number)
        for box in (self.outbox, self.replies):
            box.put(None)
        self.child.wait()
