"""Speaking the frames of `multiplexer.ts` on standard input and output, until they end."""

import contextlib
import json
import os
import queue
import socket
import struct
import sys
import threading
import time

from .servers import servers, used_by
from .starting import START, start
from .system import (
    STATE,
    RemoteError,
    exclusively,
    from_home,
    hung_up,
    spawn,
)

OPEN, DATA, END, CLOSE, ACK, ASK, REPLY, LOST, PING = range(9)
HEADER = struct.Struct(">BII")
WINDOW = 1 << 20
#: sshd can take hours to notice that a laptop has gone.
SILENCE = 900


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


class Agent:
    def __init__(self):
        self.server = None
        self.channels = {}
        self.heard = time.monotonic()
        self.sending = threading.Lock()
        self.working = threading.Lock()

    def send(self, kind, number=0, payload=b""):
        with self.sending, contextlib.suppress(OSError):
            sys.stdout.buffer.write(HEADER.pack(kind, number, len(payload)) + payload)
            sys.stdout.buffer.flush()

    def find(self, route, may_start):
        folder = os.path.realpath(from_home(route["dir"]))
        if not os.path.isdir(folder):
            hint = "Check the path, or make the folder there first."
            raise RemoteError("not_found", f"There is no folder {folder}.", hint)
        # After a drop, the server that has the user's kernels comes before any better one.
        mine = used_by(route["id"])
        server, faults, started = None, [], False
        for other in [mine] if mine else servers():
            if other.path_of(folder) is not None:
                fault = None if mine else other.fault()
                if not fault:
                    server = other
                    break
                faults.append(f"The Jupyter server for {other.root} {fault}.")
        if not server and not may_start:
            message = " ".join(faults) or f"No Jupyter server is running for {folder}."
            raise RemoteError("no_server", message, "Start one with `jupyter-bridge open FILE`.")
        if not server:
            try:
                server, started = start(folder, route.get("python")), True
            except RemoteError as error:
                code, message, hint = error.args
                raise RemoteError(code, " ".join([*faults, message]), hint) from None
        os.makedirs(server.marks, mode=0o700, exist_ok=True)
        open(server.mark(route["id"]), "w").close()
        self.server = server
        facts = {name: getattr(server, name) for name in ("pid", "base", "token", "secure", "root")}
        log = server.log if os.path.exists(server.log) else None
        return dict(facts, dir=server.path_of(folder), log=log, started=started, faults=faults)

    def release(self, route, force):
        """Stop using the server, and stop it if we started it and, unless `force`, it is unused."""
        server = used_by(route["id"])
        if not server:
            return {"fate": "gone"}
        if not force:
            os.remove(server.mark(route["id"]))
        if not os.path.exists(server.log):
            fate = "not_ours"
        elif server.is_used() and not force:
            fate = "in_use"
        else:
            fate = "stopped"
            server.stop()
            self.forget(server)
        with contextlib.suppress(OSError):
            os.rmdir(server.marks)
        return {"fate": fate, "pid": server.pid, "root": server.root}

    def forget(self, server):
        if self.server and self.server.pid == server.pid:
            self.server = None
            self.send(LOST)

    def answer(self, number, request):
        method = {"find": self.find, "release": self.release}[request["method"]]
        with self.working:
            try:
                with exclusively():
                    reply = {"result": method(*request["args"])}
            except RemoteError as error:
                code, message, hint = error.args
                reply = {"error": {"code": code, "message": message, "hint": hint}}
            except Exception as error:
                hint = f"Check that {STATE} can be written."
                reply = {"error": {"code": "internal", "message": f"{error!r}.", "hint": hint}}
            self.send(REPLY, number, json.dumps(reply).encode())

    def receive(self, kind, number, payload):
        channel = self.channels.get(number)
        server = self.server
        if kind == PING:
            spawn(self.send, PING)
        elif kind == ASK:
            spawn(self.answer, number, json.loads(payload.decode()))
        elif kind == OPEN and server:
            channel = self.channels[number] = Channel(self, number)
            spawn(channel.run, server)
        elif kind == OPEN:
            spawn(self.send, CLOSE, number)
        elif channel and kind in (DATA, END):
            channel.inbox.put(payload)
        elif channel and kind == ACK:
            channel.acknowledge(*struct.unpack(">I", payload))
        elif channel and kind == CLOSE:
            channel.close()

    def listen(self):
        try:
            while True:
                kind, number, size = HEADER.unpack(sys.stdin.buffer.read(HEADER.size))
                self.receive(kind, number, sys.stdin.buffer.read(size))
                self.heard = time.monotonic()
        except (OSError, struct.error):
            pass
        finally:
            hung_up.set()

    def run(self):
        spawn(self.listen)
        while not hung_up.wait(0.25) and time.monotonic() - self.heard < SILENCE:
            server = self.server
            if server and not server.is_serving():
                self.forget(server)
        hung_up.set()
        # A server that is half started or half stopped would be left with nobody to end it.
        self.working.acquire(timeout=START)
        os._exit(0)
