"""Starting JupyterLab, with the first Python that has it."""

import contextlib
import glob
import os
import secrets
import shutil
import signal
import subprocess
import tempfile

from .servers import servers_in
from .system import (
    ENVIRONMENTS,
    STATE,
    RemoteError,
    from_home,
    hung_up,
    output_of,
    runtime_folder,
    shell_environment,
    spawn,
    wait_for,
)

START = 120
PACKAGES = {"jupyterlab": "JupyterLab", "jupyter_bridge": "the Jupyter Bridge extension"}


def pythons(folder, named):
    """The interpreters to try, each with the environment to run it in."""
    if named:
        env = shell_environment()
        yield from_home(named) if "/" in named else shutil.which(named, path=env.get("PATH")), env
        return
    for name in (".venv", "venv"):
        yield os.path.join(folder, name, "bin", "python"), shell_environment()
    marks = glob.glob(os.path.join(glob.escape(ENVIRONMENTS), "*", "ready"))
    for mark in sorted(marks, key=os.path.getmtime, reverse=True):
        yield os.path.join(os.path.dirname(mark), "bin", "python"), shell_environment()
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
    raise RemoteError(
        "no_server", f"{python} does not have {names}.", "Connect with --install, or " + flag
    )


def start(folder, named):
    python, env = choose_python(folder, named)
    if python.startswith(ENVIRONMENTS):
        # An environment that has not been used for long is removed.
        os.utime(os.path.join(os.path.dirname(python), "..", "ready"))
    token = secrets.token_hex(24)
    args = [python, "-m", "jupyterlab", "--no-browser", "--ip=127.0.0.1"]
    args += ["--ServerApp.root_dir=" + folder] + (["--allow-root"] if os.getuid() == 0 else [])
    env = {
        **env,
        # As if the environment were activated, so that `!pip` in a cell means this one.
        "PATH": os.path.dirname(python) + os.pathsep + env.get("PATH", os.defpath),
        "JUPYTER_RUNTIME_DIR": runtime_folder(env),
        "JUPYTER_BRIDGE_STARTED": "1",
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
