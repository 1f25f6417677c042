"""Makes an environment ready to start a kernel, in the background, with uv."""

import asyncio
import contextlib
import os
import shutil
import subprocess
import time
from collections import deque

from uv import find_uv_bin

from .. import limits
from ..errors import BridgeError
from ..tasks import first, ignore_failure
from .environments import Environment, cache_folder
from .specs import launch_command

_READY = "ready"


class Build:
    def __init__(self, environment: Environment) -> None:
        self._environment = environment
        self._lines: deque[str] = deque(["starting"], maxlen=8)
        self.task = asyncio.create_task(asyncio.to_thread(self._work))
        self.task.add_done_callback(ignore_failure)

    @property
    def progress(self) -> str:
        return self._lines[-1]

    def _work(self) -> None:
        environment = self._environment
        mark = environment.prefix / _READY
        is_cached = environment.prefix.parent == cache_folder()
        if environment.recipe and not (is_cached and mark.exists() and environment.python.exists()):
            self._run([find_uv_bin(), *environment.recipe], VIRTUAL_ENV=str(environment.prefix))
        if is_cached:
            mark.touch()
            _remove_unused()
        if not environment.has("ipykernel"):
            self._run(launch_command(environment))

    def _run(self, command: list[str], **more: str) -> None:
        env = {**os.environ, "NO_COLOR": "1", **more}
        cache_folder().mkdir(mode=0o700, parents=True, exist_ok=True)
        try:
            with subprocess.Popen(
                command,
                cwd=cache_folder(),
                env=env,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=subprocess.STDOUT,
                encoding="utf-8",
                errors="replace",
            ) as process:
                self._lines.extend(line.strip() for line in process.stdout or () if line.strip())
            if process.returncode == 0:
                return
            cause = " ".join(line for line in self._lines if line != "starting")
        except OSError as error:
            cause = str(error)
        raise BridgeError(
            "no_kernel",
            f"Python ({self._environment.label}) could not be made ready. {cause}",
            "Mend that and run again, or choose another with --python.",
        )


def _remove_unused() -> None:
    for mark in cache_folder().glob(f"script-*/{_READY}"):
        with contextlib.suppress(OSError):
            if time.time() - mark.stat().st_mtime > limits.ENVIRONMENT_AGE:
                shutil.rmtree(mark.parent)


class Builds:
    def __init__(self) -> None:
        self._builds: dict[Environment, Build] = {}

    async def ready(self, environment: Environment, patience: float) -> None:
        """Raises `building` if it takes longer. The build goes on, for the next call to join."""
        # A project's environment has no recipe once its interpreter exists, which is early on.
        key = environment._replace(recipe=())
        if key not in self._builds:
            self._builds[key] = Build(environment)
        build = self._builds[key]
        if not await first(build.task, timeout=patience):
            message = f"Preparing Python ({environment.label}): {build.progress}"
            raise BridgeError("building", message, "That goes on. Run the command again.")
        self._builds.pop(key, None)
        build.task.result()
