"""The remote machine: its processes, and the user's environment and folders."""

import contextlib
import fcntl
import json
import os
import subprocess
import sys
import tempfile
import threading
import time

#: Set once the session has ended.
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


def folder_of(route):
    folder = os.path.realpath(from_home(route["dir"]))
    if not os.path.isdir(folder):
        hint = "Check the path, or make the folder there first."
        raise RemoteError("not_found", f"There is no folder {folder}.", hint)
    return folder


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


def data_folder(env):
    data = os.path.join(env.get("XDG_DATA_HOME") or "~/.local/share", "jupyter")
    usual = "~/Library/Jupyter" if sys.platform == "darwin" else data
    return os.path.expanduser(env.get("JUPYTER_DATA_DIR") or usual)


def runtime_folder(env):
    return os.path.expanduser(env.get("JUPYTER_RUNTIME_DIR") or data_folder(env) + "/runtime")


STATE = os.path.join(runtime_folder(os.environ), "jupyter-bridge-ssh")
#: Where `connect --install` puts each version.
ENVIRONMENTS = os.path.join(data_folder(os.environ), "jupyter-bridge", "servers")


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
