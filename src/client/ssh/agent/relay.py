"""Answering the laptop on standard input and output, until they end."""

import contextlib
import json
import os
import struct
import sys
import threading
import time

from .channels import (
    ACK,
    ASK,
    CLOSE,
    DATA,
    END,
    HEADER,
    LOST,
    OPEN,
    PING,
    REPLY,
    Channel,
    Hop,
    frames,
)
from .install import install
from .servers import of_job, servers, used_by
from .slurm import PAUSE, Job, program
from .starting import START, start
from .system import STATE, RemoteError, exclusively, folder_of, from_home, hung_up, spawn, wait_for

#: sshd can take hours to notice that a laptop has gone.
SILENCE = 900


class Agent:
    def __init__(self, inside=None):
        """`inside` is the id of the job on whose node it runs."""
        self.inside = inside
        self.server = self.job = self.hop = None
        self.channels = {}
        self.heard = time.monotonic()
        self.sending = threading.Lock()
        self.working = threading.Lock()

    def send(self, kind, number=0, payload=b""):
        with self.sending, contextlib.suppress(OSError):
            sys.stdout.buffer.write(HEADER.pack(kind, number, len(payload)) + payload)
            sys.stdout.buffer.flush()

    def job_of(self, route, age=PAUSE):
        """None unless the folder's server is a job, or is to be one."""
        if self.inside:
            return None
        self.job = self.job or Job(route)
        is_wanted = route.get("slurm") is not None
        if not (is_wanted or os.path.exists(self.job.file)):
            return None
        return self.job if self.job.refresh(age).is_alive or is_wanted else None

    def find(self, route, wish):
        """`wish` is `find`, `start`, or `submit`, which alone may spend a cluster's time."""
        job = self.job_of(route, PAUSE if self.hop else PAUSE / 4)
        if job is None:
            with exclusively():
                return self.find_here(route, wish != "find")
        is_new = wish == "submit" and not job.is_alive
        if is_new:
            with exclusively():
                if not job.refresh(0).is_alive:
                    job.submit(route)
        if wish != "find" and not is_new and job.is_alive and job.absence():
            time.sleep(PAUSE)
        if job.absence():
            raise job.absence("no_server" if wish == "find" else "building")
        hop = self.hop = self.hop or Hop(self, job.enter())
        try:
            found = hop.ask("find", route, wish)
        except RemoteError as error:
            raise job.refresh(0).absence() or error from None
        return dict(found, job={"id": job.id, "node": job.node, "left": job.left})

    def find_here(self, route, may_start):
        folder = folder_of(route)
        # After a drop, the server that has the user's kernels comes before any better one.
        mine = wait_for(lambda: of_job(self.inside), 1) if self.inside else used_by(route["id"])
        if self.inside and not mine:
            message = f"Slurm job {self.inside} is starting JupyterLab."
            raise RemoteError("building" if may_start else "no_server", message, "Wait for it.")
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
        facts["cluster"] = bool(started and program("sbatch"))
        return dict(facts, dir=server.path_of(folder), log=log, started=started, faults=faults)

    def release(self, route, force):
        """Stop using the server. One that we started ends if idle and unused, or by `force`."""
        job = self.job_of(route, 0) if os.path.isdir(from_home(route["dir"])) else None
        if job is None:
            with exclusively():
                return self.release_here(route, force)
        if not job.is_alive:
            return {"fate": "gone"}
        ending = {"fate": "stopped", "root": job.folder}
        if job.state == "RUNNING":
            # Asked to, the server stores its outputs before it ends.
            with contextlib.suppress(RemoteError) if force else contextlib.ExitStack():
                hop = self.hop = self.hop or Hop(self, job.enter())
                ending = hop.ask("release", route, force)
        if ending["fate"] in ("stopped", "gone"):
            job.cancel()
            ending = dict(ending, fate="stopped", root=job.folder)
        return dict(ending, job=job.id)

    def release_here(self, route, force):
        server = of_job(self.inside) if self.inside else used_by(route["id"])
        if not server:
            return {"fate": "gone"}
        if not force:
            with contextlib.suppress(OSError):
                os.remove(server.mark(route["id"]))
        if not os.path.exists(server.log):
            fate = "not_ours"
        elif server.is_used() and not force:
            fate = "in_use"
        elif not force and server.is_busy():
            fate = "busy"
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
        methods = {"find": self.find, "release": self.release, "install": install}
        with self.working:
            try:
                os.makedirs(STATE, mode=0o700, exist_ok=True)
                reply = {"result": methods[request["method"]](*request["args"])}
            except RemoteError as error:
                code, message, hint = error.args
                reply = {"error": {"code": code, "message": message, "hint": hint}}
            except Exception as error:
                hint = f"Check that {STATE} can be written."
                reply = {"error": {"code": "internal", "message": f"{error!r}.", "hint": hint}}
            self.send(REPLY, number, json.dumps(reply).encode())

    def receive(self, kind, number, payload):
        channel = self.channels.get(number)
        server, hop = self.server, self.hop
        if hop and kind != ASK:
            hop.send(kind, number, payload)
        if kind == PING:
            spawn(self.send, PING)
        elif kind == ASK:
            spawn(self.answer, number, json.loads(payload.decode()))
        elif hop:
            return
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
            for frame in frames(sys.stdin.buffer):
                self.receive(*frame)
                self.heard = time.monotonic()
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
