"""The server as a Slurm job. The login node runs only this agent, and `srun` for the way in."""

import contextlib
import hashlib
import json
import os
import shlex
import shutil
import subprocess
import sys
import time

from .starting import choose_python, start
from .system import STATE, RemoteError, folder_of, shell_environment, wait_for

WAITING = ("PENDING", "CONFIGURING", "REQUEUED", "REQUEUE_HOLD", "RESIZING", "SUSPENDED", "STOPPED")
ENDINGS = {
    "TIMEOUT": "has reached its time limit",
    "CANCELLED": "was cancelled",
    "OUT_OF_MEMORY": "ran out of memory",
    "PREEMPTED": "was preempted",
    "NODE_FAIL": "lost its node",
    "FAILED": "failed",
}
#: In seconds. A cluster's controller serves everyone.
PAUSE = 2


def program(name):
    return shutil.which(name, path=shell_environment().get("PATH"))


def slurm(name, *args, text=""):
    """Whether it succeeded, and what it printed."""
    if not program(name):
        hint = "Check that this is the cluster's login node, or connect without --slurm."
        raise RemoteError("not_found", f"There is no {name}.", hint)
    pipes = {"input": text.encode(), "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    done = subprocess.run([program(name), *args], cwd=STATE, env=shell_environment(), **pipes)
    return not done.returncode, (done.stderr if done.returncode else done.stdout).decode().strip()


def agent_command(action):
    """A command that does `action`, and the lines that it reads first."""
    agent = sys.modules["agent"]
    load = "import json, sys; print('agent ready', flush=True); " + agent.load
    return [
        sys.executable,
        "-I",
        "-c",
        load,
    ], f"{json.dumps(agent.loader + action)}\n{agent.sources}"


def serve(folder, python):
    """This is the job."""
    os.makedirs(STATE, mode=0o700, exist_ok=True)
    try:
        server = start(folder, python)
    except RemoteError as error:
        sys.exit(" ".join(error.args[1:]))
    open(os.path.join(server.marks, "job-" + os.environ["SLURM_JOB_ID"]), "w").close()
    while server.is_serving():
        time.sleep(1)


class Job:
    """A folder's job. Its record is in the home folder, so any login node and laptop finds it."""

    def __init__(self, route):
        self.folder = folder_of(route)
        name = hashlib.sha256(os.fsencode(self.folder)).hexdigest()[:16]
        self.file, self.log = (os.path.join(STATE, f"job-{name}.{end}") for end in ("json", "log"))
        self.id = self.state = self.node = self.left = self.reason = None
        self.asked = float("-inf")

    @property
    def is_alive(self):
        return self.state == "RUNNING" or self.state in WAITING

    def refresh(self, age=PAUSE):
        try:
            with open(self.file) as file:
                record = json.load(file)
        except (OSError, ValueError):
            record = {}
        if record.get("id") == self.id and time.monotonic() - self.asked < age:
            return self
        self.id, self.state = record.get("id"), record.get("ended")
        if self.id and not self.state:
            done, text = slurm("squeue", "-h", "-t", "all", "-j", self.id, "-o", "%T|%B|%L|%r")
            if not done and "Invalid job id" not in text:
                raise RemoteError("no_server", f"squeue failed: {text}.", "Try again in a while.")
            fields = text.split("|", 3) if done and text else [self._accounted(), "", "", ""]
            self.state, self.node, self.left, self.reason = fields
            if self.reason == "TimeLimit" and not self.is_alive:
                self.state = "TIMEOUT"
            if not self.is_alive and self.state != "COMPLETING":
                self._save(ended=self.state)
        self.asked = time.monotonic()
        return self

    def _accounted(self):
        with contextlib.suppress(RemoteError):
            done, text = slurm("sacct", "-nXP", "-j", self.id, "-o", "State")
            if done and text:
                return text.split()[0]
        return "ENDED"

    def _save(self, **more):
        with open(self.file + ".new", "w") as file:
            json.dump({"version": 1, "id": self.id, **more}, file)
        os.rename(self.file + ".new", self.file)

    def submit(self, route):
        python, _ = choose_python(self.folder, route.get("python"))
        command, lines = agent_command(f'sys.modules["agent.slurm"].serve{(self.folder, python)!r}')
        script = f"#!/bin/sh\nexec {' '.join(map(shlex.quote, command))} <<'END'\n{lines}END\n"
        try:
            options = shlex.split(route["slurm"])
        except ValueError as error:
            raise RemoteError("bad_request", f"--slurm: {error}.", "Check its quotes.") from None
        ours = ["--parsable", "--job-name=jupyter-bridge", "--no-requeue", "--output=" + self.log]
        done, text = slurm("sbatch", *ours, *options, text=script)
        number = text.rpartition("\n")[2].partition(";")[0]
        if not done or not number.isdigit():
            message = "sbatch refused the job: " + " ".join(text.split()).rstrip(".") + "."
            raise RemoteError("bad_request", message, "Check the options of --slurm.")
        self.id = number
        self._save()
        self.refresh(0)

    def cancel(self):
        done, text = slurm("scancel", self.id)
        if not done and self.refresh(0).is_alive:
            raise RemoteError(
                "no_server", f"scancel failed: {text}.", f"End job {self.id} yourself."
            )
        wait_for(lambda: not self.refresh(0.5).is_alive, 10)

    def enter(self):
        """Start another agent on the job's node. Its pipes are those of the result."""
        command, lines = agent_command(f'module.Agent("{self.id}").run()')
        step = ["--jobid=" + self.id, "--overlap", "--unbuffered", "--nodes=1", "--ntasks=1"]
        args = [program("srun"), *step, "--nodelist=" + self.node, *command]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        child = subprocess.Popen(args, cwd=STATE, env=shell_environment(), **pipes)
        if not any(b"agent ready" in line for line in child.stdout):
            cause = " ".join(child.communicate()[1].decode(errors="replace").split()[-40:])
            message = f"srun could not enter job {self.id}: {cause.rstrip('.')}."
            raise self.refresh(0).absence() or RemoteError("no_server", message, "Try again.")
        child.stdin.write(lines.encode())
        return child

    def absence(self, code="no_server"):
        """Why it has no server, as an error; None if it is running."""
        if self.state == "RUNNING":
            return None
        if self.is_alive:
            why = "" if self.reason in ("None", "") else f" ({self.reason})"
            hint = "`jupyter-bridge connect` waits for it, and `jupyter-bridge stop` cancels it."
            return RemoteError(code, f"Slurm job {self.id} waits in the queue{why}.", hint)
        ending = ENDINGS.get(self.state, "has ended")
        message = f"Slurm job {self.id} {ending}." if self.id else "No Slurm job is running."
        message += f" See {self.log} there." if self.state == "FAILED" else ""
        hint = "Its variables are gone, but the outputs are kept. "
        hint += "For a new job: jupyter-bridge connect"
        return RemoteError("no_server", message, hint)
