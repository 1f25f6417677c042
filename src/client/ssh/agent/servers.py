"""The Jupyter servers that run here."""

import contextlib
import glob
import http.client
import json
import os
import shutil
import signal
import socket
import ssl
import sys

from .system import (
    STATE,
    RemoteError,
    is_running,
    output_of,
    runtime_folder,
    shell_environment,
    wait_for,
)

STOP = 10
HOST = socket.gethostname()
WILDCARDS = {"": "127.0.0.1", "*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}


def link_target(path):
    with contextlib.suppress(OSError):
        return os.readlink(path)


class Server:
    """A server's record. Records outlive their servers, and a home folder can be shared by many
    machines, so one counts only while its process holds its port."""

    def __init__(self, file):
        with open(file, encoding="utf-8") as source:
            record = json.load(source)
        self.file = file
        self.pid, self.port = int(record["pid"]), int(record["port"])
        self.sock = record.get("sock")
        self.host = WILDCARDS.get(record["hostname"], record["hostname"])
        self.base, self.token = record["base_url"], record.get("token") or ""
        self.secure = bool(record.get("secure"))
        self.root = os.path.realpath(record["root_dir"])
        #: Holds a file for each connection that uses the server, and its log if we started it.
        self.marks = os.path.join(STATE, f"{HOST}-{self.pid}-{int(os.stat(file).st_mtime)}")
        self.log = os.path.join(self.marks, "jupyterlab.log")
        self.listener = self._find_listener() if self.pid > 0 and is_running(self.pid) else None

    def _find_listener(self):
        if sys.platform != "linux":
            port = ["-U"] if self.sock else [f"-iTCP:{self.port}", "-sTCP:LISTEN"]
            args = [shutil.which("lsof") or "/usr/sbin/lsof", "-t", "-a", "-p", str(self.pid)]
            return output_of(args + port, os.environ).strip()
        inodes = []
        for table in ["unix"] if self.sock else ["tcp", "tcp6"]:
            with contextlib.suppress(OSError), open(f"/proc/net/{table}", errors="replace") as rows:
                for row in map(str.split, rows):
                    if self.sock and row[3] == "00010000" and " ".join(row[7:]) == self.sock:
                        inodes.append(f"socket:[{row[6]}]")
                    elif not self.sock and row[3] == "0A" and row[1].endswith(f":{self.port:04X}"):
                        inodes.append(f"socket:[{row[9]}]")
        held = [(path, link_target(path)) for path in glob.glob(f"/proc/{self.pid}/fd/*")]
        return next((pair for pair in held if pair[1] in inodes), None)

    def is_serving(self):
        if sys.platform == "linux":
            return bool(self.listener) and link_target(self.listener[0]) == self.listener[1]
        return bool(self.listener) and os.path.exists(self.file) and is_running(self.pid)

    def connect(self):
        if self.sock:
            connection = socket.socket(socket.AF_UNIX)
            connection.connect(self.sock)
        else:
            connection = socket.create_connection((self.host, self.port), 10)
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        # Checked after connecting, so that whoever takes the port next is sent nothing.
        if not self.is_serving():
            connection.close()
            raise ConnectionError("the server has ended")
        connection.settimeout(None)
        return connection

    def request(self, method, route):
        """The reply's status and body."""
        client = http.client.HTTPConnection("localhost")
        with contextlib.closing(client), contextlib.suppress(OSError, http.client.HTTPException):
            client.sock = self.connect()
            client.sock.settimeout(20)
            if self.secure:
                context = ssl.create_default_context()
                context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
                client.sock = context.wrap_socket(client.sock)
            headers = {"Authorization": "token " + self.token}
            client.request(method, self.base + route, headers=headers)
            reply = client.getresponse()
            return reply.status, reply.read()
        return None, b""

    def is_busy(self):
        """Whether a cell runs or waits. A server of the first release tells only of kernels."""
        with contextlib.suppress(ValueError, AttributeError):
            if json.loads(self.request("GET", "jupyter-bridge/v1/status")[1].decode()).get(
                "running"
            ):
                return True
            kernels = json.loads(self.request("GET", "api/kernels")[1].decode())
            return any(kernel.get("execution_state") == "busy" for kernel in kernels)
        # One that is too slow to say may well be at work.
        return True

    def fault(self):
        """Why the server cannot be used, or None."""
        status, _ = self.request("GET", "jupyter-bridge/v1/status")
        causes = {
            200: None,
            403: "takes only a password",
            404: "does not have the Jupyter Bridge extension",
        }
        return causes.get(status, "does not answer")

    def path_of(self, folder):
        """None for a folder outside the root, or behind a hidden one, which Jupyter refuses."""
        path = os.path.relpath(folder, self.root)
        if path == ".":
            return ""
        return None if any(part.startswith(".") for part in path.split("/")) else path

    def mark(self, user):
        return os.path.join(self.marks, "user-" + user)

    def is_used(self):
        return bool(glob.glob(glob.escape(self.mark("")) + "*"))

    def stop(self):
        for number in (None, signal.SIGTERM, signal.SIGKILL):
            if number:
                with contextlib.suppress(OSError):
                    os.kill(self.pid, number)
            else:
                self.request("POST", "api/shutdown")
            if wait_for(lambda: not is_running(self.pid), STOP):
                shutil.rmtree(self.marks, ignore_errors=True)
                return
        raise RemoteError("no_server", "JupyterLab does not stop.", f"End process {self.pid}.")


def servers_in(env):
    found = []
    for file in glob.glob(os.path.join(glob.escape(runtime_folder(env)), "jpserver-*.json")):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            found.append(Server(file))
    return [server for server in found if server.is_serving()]


def servers():
    """Deepest root first. The login shell is started only if the plain environment's do not do."""
    yield from sorted(servers_in(os.environ), key=lambda server: -len(server.root))
    if runtime_folder(shell_environment()) != runtime_folder(os.environ):
        yield from sorted(servers_in(shell_environment()), key=lambda server: -len(server.root))


def used_by(user):
    return next((server for server in servers() if os.path.exists(server.mark(user))), None)


def of_job(job):
    return next((each for each in servers() if os.path.exists(f"{each.marks}/job-{job}")), None)
