"""The remote end of an SSH connection: finds or starts the Jupyter server and relays to it.

The command sends this source through `ssh`, so it runs on any Python 3.6 with nothing installed.
It speaks the frames of `link.ts` on standard input and output, and ends when they do.
"""

import contextlib
import fcntl
import glob
import http.client
import json
import os
import queue
import secrets
import shutil
import signal
import socket
import ssl
import struct
import subprocess
import sys
import tempfile
import threading
import time

OPEN, DATA, END, CLOSE, ACK, ASK, REPLY, LOST, PING = range(9)
HEADER = struct.Struct(">BII")
WINDOW = 1 << 20
#: sshd can take hours to notice that a laptop has gone.
SILENCE = 900
START = 120
STOP = 10
HOST = socket.gethostname()
PACKAGES = {"jupyterlab": "JupyterLab", "jupyter_bridge": "the Jupyter Bridge extension"}
WILDCARDS = {"": "127.0.0.1", "*": "127.0.0.1", "0.0.0.0": "127.0.0.1", "::": "::1"}

hung_up = threading.Event()


class RemoteError(Exception):
    """Its arguments are a code, a message and a hint."""


def spawn(target, *args):
    threading.Thread(target=target, args=args, daemon=True).start()


def wait_for(check, seconds):
    deadline = time.monotonic() + seconds
    while True:
        result = check()
        if result or time.monotonic() > deadline:
            return result
        time.sleep(0.1)


def from_home(path):
    return os.path.join(os.path.expanduser("~"), os.path.expanduser(path))


def output_of(args, env, **options):
    """What a program prints. It goes through a file, since a daemon could hold a pipe open."""
    with tempfile.TemporaryFile() as output:
        quiet = {"stdin": subprocess.DEVNULL, "stderr": subprocess.DEVNULL, "stdout": output}
        with contextlib.suppress(OSError, subprocess.TimeoutExpired):
            subprocess.run(args, env=env, timeout=20, start_new_session=True, **quiet, **options)
        output.seek(0)
        return output.read().decode(errors="replace")


environments = {}


def shell_environment(interactive=False):
    """The user's own environment. A command given to `ssh` gets no profile, and so no conda."""
    if interactive not in environments:
        shell = os.environ.get("SHELL") or "/bin/sh"
        # This reads the same in sh, fish and csh, and they all take a leading `-` to mean login.
        program = 'import json,os;print();print("=",json.dumps(dict(os.environ)))'
        command = f"\"$BRIDGE_AGENT\" -I -c '{program}'"
        name = os.path.basename(shell)
        args = [name, "-i", "-c", command] if interactive else ["-" + name, "-c", command]
        text = output_of(args, {**os.environ, "BRIDGE_AGENT": sys.executable}, executable=shell)
        lines = [line[2:] for line in text.split("\n") if line.startswith("= {")]
        environments[interactive] = json.loads(lines[-1]) if lines else dict(os.environ)
        environments[interactive].pop("BRIDGE_AGENT", None)
    return environments[interactive]


def runtime_folder(env):
    data = os.path.join(env.get("XDG_DATA_HOME") or "~/.local/share", "jupyter")
    data = env.get("JUPYTER_DATA_DIR") or (
        "~/Library/Jupyter" if sys.platform == "darwin" else data
    )
    return os.path.expanduser(env.get("JUPYTER_RUNTIME_DIR") or os.path.join(data, "runtime"))


STATE = os.path.join(runtime_folder(os.environ), "jupyter-bridge-ssh")


@contextlib.contextmanager
def exclusively():
    """While no other connection starts, joins or stops a server."""
    os.makedirs(STATE, mode=0o700, exist_ok=True)
    with open(os.path.join(STATE, "lock"), "w") as lock:
        # Some network file systems have no locks.
        with contextlib.suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        yield


def is_running(pid):
    try:
        os.kill(pid, 0)
        if sys.platform != "linux":
            return True
        with open(f"/proc/{pid}/stat", "rb") as stat:
            return stat.read().rpartition(b")")[2].split()[0] != b"Z"
    except OSError:
        return False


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
        """The reply's status, or None."""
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
            return client.getresponse().status

    def fault(self):
        """Why the server cannot be used, or None."""
        status = self.request("GET", "jupyter-bridge/v1/status")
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


def pythons(folder, named):
    """The interpreters to try, each with the environment to run it in."""
    if named:
        env = shell_environment()
        yield from_home(named) if "/" in named else shutil.which(named, path=env.get("PATH")), env
        return
    for name in (".venv", "venv"):
        yield os.path.join(folder, name, "bin", "python"), shell_environment()
    for get in (shell_environment, os.environ.copy, lambda: shell_environment(True)):
        env = get()
        for name in ("python3", "python"):
            yield shutil.which(name, path=env.get("PATH")), env
        # pipx and uv link a tool's commands onto the path, but not its Python.
        for name in ("jupyter-lab", "jupyter-bridge"):
            command = shutil.which(name, path=env.get("PATH"))
            yield command and os.path.dirname(os.path.realpath(command)) + "/python", env


def choose_python(folder, named):
    program = "import sys, importlib.util as u; print('=', *filter(u.find_spec, sys.argv[1:]))"
    lacking = {}
    for python, env in pythons(folder, named):
        if python and python not in lacking:
            words = output_of([python, "-c", program, *PACKAGES], env, cwd=STATE).split()
            if "=" in words:
                lacking[python] = [name for name in PACKAGES if name not in words]
                if not lacking[python]:
                    return python, env
    flag = "name another Python with --python PATH."
    if not lacking:
        raise RemoteError(
            "not_found", f"There is no Python {named or 3}.", "Install it, or " + flag
        )
    python = min(lacking, key=lambda python: len(lacking[python]))
    names = " or ".join(PACKAGES[name] for name in lacking[python])
    wanted = "jupyterlab " if "jupyterlab" in lacking[python] else ""
    raise RemoteError(
        "no_server",
        f"{python} does not have {names}.",
        f"Copy the jupyterlab-bridge wheel there and run `{python} -m pip install {wanted}"
        f"jupyterlab_bridge-*.whl`, or {flag}",
    )


def start(folder, named):
    python, env = choose_python(folder, named)
    token = secrets.token_hex(24)
    args = [python, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1"]
    args += ["--ServerApp.root_dir=" + folder] + (["--allow-root"] if os.getuid() == 0 else [])
    env = {
        **env,
        # As if the environment were activated, so that `!pip` in a cell means this one.
        "PATH": os.path.dirname(python) + os.pathsep + env.get("PATH", os.defpath),
        "JUPYTER_RUNTIME_DIR": runtime_folder(env),
        # Jupyter logs a token that it made itself, but not one that it was given.
        "JUPYTER_TOKEN": token,
    }
    output, log = tempfile.mkstemp(".log", "jupyterlab-", STATE)
    streams = {"stdin": subprocess.DEVNULL, "stdout": output, "stderr": output}
    # Not in the user's folder: `-m` would import their `random.py` for the standard library's.
    child = subprocess.Popen(args, cwd=STATE, env=env, start_new_session=True, **streams)
    os.close(output)
    spawn(child.wait)

    def ours():
        return [s for s in servers_in(env) if s.pid == child.pid or s.token == token]

    wait_for(lambda: hung_up.is_set() or child.returncode is not None or ours(), START)
    for server in [] if hung_up.is_set() else ours():
        os.makedirs(server.marks, mode=0o700, exist_ok=True)
        os.rename(log, server.log)
        return server
    cause = "did not start in time" if child.returncode is None else "ended at once"
    with contextlib.suppress(OSError):
        os.killpg(child.pid, signal.SIGKILL)
    raise RemoteError("no_server", f"JupyterLab {cause}.", f"See its log there: {log}")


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
        mine = [s for s in servers_in(os.environ) if os.path.exists(s.mark(route["id"]))]
        server, faults, started = None, [], False
        for other in mine or servers():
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
        for server in servers():
            if os.path.exists(server.mark(route["id"])):
                owned = os.path.exists(server.log)
                if not force:
                    os.remove(server.mark(route["id"]))
                others = glob.glob(glob.escape(server.mark("")) + "*")
                fate = "not_ours" if not owned else "in_use" if others and not force else "stopped"
                if fate == "stopped":
                    server.stop()
                    self.forget(server)
                with contextlib.suppress(OSError):
                    os.rmdir(server.marks)
                return {"fate": fate, "pid": server.pid, "root": server.root}
        return {"fate": "gone"}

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


Agent().run()
