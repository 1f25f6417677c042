"""The one rule for which Python runs a notebook. `docs/projects.md` has it in words."""

import asyncio
import contextlib
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import Any

from jupyter_core.paths import jupyter_data_dir
from jupyter_core.utils import ensure_async
from uv import find_uv_bin

from .. import limits, protocol, storage
from ..errors import BridgeError
from ..files.contents import Files
from ..platforms import find_program
from ..wire import Json
from . import environments, specs
from .builds import Builds
from .environments import Environment
from .sessions import Sessions

_WHY: dict[protocol.InterpreterReason, str] = {
    "asked": "which was asked for",
    "remembered": "which was chosen for this file",
    "named": "which the file names",
    "inline": "made from the script's PEP 723 block",
    "project": "the project's environment",
    "active": "the environment that was active for the last command",
    "default": "the server's default, as no other environment was found",
}


def _find_python(given: str) -> Path:
    """A path, an environment's folder, a command's name or a version. Blocks."""
    path = Path(os.path.abspath(os.path.expanduser(given)))
    if os.path.isabs(os.path.expanduser(given)):
        found = environments.at_prefix(path, "")
        python = str(found.python) if found else shutil.which(path)
    elif not (python := find_program(given)):
        command = [find_uv_bin(), "python", "find", "--no-project", "--", given]
        python = subprocess.run(command, capture_output=True, text=True, check=False).stdout.strip()
    if not python:
        hint = "Give the path of an interpreter or an environment on the server, or a version."
        raise BridgeError("no_kernel", f"The server has no Python {given}.", hint)
    return Path(python)


def _label(prefix: Path) -> str:
    return f"{prefix.parent.name}/{prefix.name}".lstrip("/")


def _remember(file: Path, saved: Json, facts: Json) -> None:
    """Write only what differs from `saved`, since another request may have written meanwhile."""
    kept = {k: v for k, v in (storage.read(file) or {}).items() if k in facts or k not in saved}
    changed = {k: v for k, v in facts.items() if k not in saved or v != saved[k]}
    with contextlib.suppress(OSError):
        storage.replace(file, storage.encode({**kept, **changed}))


class Interpreters:
    def __init__(self, server: Any, user: str, files: Files, sessions: Sessions) -> None:
        self._server = server
        self._files = files
        self._sessions = sessions
        data = Path(jupyter_data_dir(), "jupyter-bridge")
        self._choices = data / "choices" / storage.digest(user)
        self._cache = data / "cache" / storage.digest(user)
        self._builds = Builds()
        self._default: tuple[float, Any] = float("-inf"), None

    async def choose(self, ask: protocol.InterpreterParams) -> protocol.Interpreter:
        """Whatever `ask` leaves out is as it was last given for this file."""
        path = ask["path"]
        script = self.script_of(path)
        file = self._choices / storage.digest(os.path.realpath(script) if script else path)
        saved = storage.read(file) or {}
        facts = {**saved, **{k: v for k, v in ask.items() if k in ("named", "is_python", "active")}}
        asked = await self._asked(ask, script)
        if asked is not None:
            facts.pop("kernel", None)
            facts.pop("python", None)
        reason, kernel, environment = await self._apply({**facts, **(asked or {})}, script)
        # To choose what the rule gives anyway must not keep the rule from moving later.
        if asked and (await self._apply(facts, script))[1] != kernel:
            facts.update(asked)
        if environment is not None:
            await asyncio.to_thread(specs.register, environment)
            if ask.get("build"):
                patience = limits.BUILD_PROGRESS if ask.get("progress") else limits.BUILD_WAIT
                await self._builds.ready(environment, patience)
        if ask.get("remember") and facts != saved:
            _remember(file, saved, facts)
        reason = "asked" if asked else reason
        python = environment.python if environment else await self._python_of(kernel)
        command = (environment or Environment(python or Path("python"), "")).install_command()
        found: protocol.Interpreter = {
            "kernel": kernel,
            "python": str(python) if python else None,
            "reason": reason,
            "why": _WHY[reason],
            "install": command,
            "deferred": bool(kernel and kernel.startswith(specs.PREFIX)),
            "autoreload": environments.settings_file(self._folders(script))[1].get("autoreload")
            is not False,
            "cache": str(self._cache),
        }
        running = (await self._sessions.by_path()).get(path, {}).get("kernel", {}).get("name")
        if running and kernel and running != kernel:
            found["running"] = str(await self._python_of(running) or running)
        return found

    def script_of(self, path: str) -> Path | None:
        """The file as its kernel sees it. None if they are not on one machine."""
        return self._files.on_disk(path) if self._sessions.are_local else None

    def move(self, script: Path, to: Path) -> None:
        with contextlib.suppress(OSError):
            old, new = (self._choices / storage.digest(os.path.realpath(p)) for p in (script, to))
            old.replace(new)

    async def _asked(self, ask: protocol.InterpreterParams, script: Path | None) -> Json | None:
        """Empty if the remembered choice is to be forgotten."""
        if "kernel" in ask:
            if await self._spec(ask["kernel"]) is None:
                names = await ensure_async(self._server.kernel_spec_manager.get_all_specs())
                hint = f"The server has: {', '.join(names) or 'none'}."
                raise BridgeError("no_kernel", f'No kernel is named "{ask["kernel"]}".', hint)
            return {"kernel": ask["kernel"]}
        if ask.get("python", "auto") == "auto":
            return {} if "python" in ask else None
        if script is None:
            message = "This server's kernels do not run beside its files."
            raise BridgeError("no_kernel", message, "Choose one of its kernels with --kernel.")
        return {"python": str(await asyncio.to_thread(_find_python, ask["python"]))}

    async def _apply(
        self, facts: Json, script: Path | None
    ) -> tuple[protocol.InterpreterReason, str | None, Environment | None]:
        reason: protocol.InterpreterReason = "remembered"
        environment = None
        if facts.get("kernel") and await self._spec(facts["kernel"]):
            return "remembered", facts["kernel"], None
        if script and facts.get("python") and os.path.exists(facts["python"]):
            environment = Environment(Path(facts["python"]), "")
            environment = environment._replace(label=_label(environment.prefix))
        elif facts.get("named") and await self._spec(facts["named"]):
            return "named", facts["named"], None
        elif not facts.get("is_python", True):
            return "default", None, None
        elif script:
            reason, environment = await asyncio.to_thread(self._find, script, facts.get("active"))
        default = self._server.kernel_manager.default_kernel_name
        if environment is not None:
            is_default = environment.is_own and await self._python_of(default) == Path(
                sys.executable
            )
            if not is_default:
                return reason, specs.name_of(environment), environment
        is_python = getattr(await self._spec(default), "language", "python").lower() == "python"
        return reason if environment else "default", default if is_python else None, None

    def _find(
        self, script: Path, active: str | None
    ) -> tuple[protocol.InterpreterReason, Environment | None]:
        if found := environments.of_script(script):
            return "inline", found
        if found := environments.of_project(self._folders(script)):
            return "project", found
        return "active", environments.at_prefix(
            Path(active), _label(Path(active))
        ) if active else None

    def _folders(self, script: Path | None) -> list[Path]:
        """From the script's up to the server's root. What is above that may be anyone's."""
        root = self._files.on_disk("")
        return (
            [each for each in script.parents if each.is_relative_to(root)]
            if script and root
            else []
        )

    async def _spec(self, name: str) -> Any:
        """Each run asks for the default one, and Jupyter reads all its folders to find it."""
        is_default = name == self._server.kernel_manager.default_kernel_name
        if is_default and time.monotonic() - self._default[0] < limits.DEFAULT_KERNEL_AGE:
            return self._default[1]
        with contextlib.suppress(Exception):
            spec = await ensure_async(self._server.kernel_spec_manager.get_kernel_spec(name))
            self._default = (time.monotonic(), spec) if is_default else self._default
            return spec
        return None

    async def _python_of(self, kernel: str | None) -> Path | None:
        spec = await self._spec(kernel) if kernel and self._sessions.are_local else None
        if spec is None or spec.language.lower() != "python" or not spec.argv:
            return None
        # Jupyter runs its own Python for these.
        major, minor = sys.version_info[:2]
        is_own = spec.argv[0] in ("python", f"python{major}", f"python{major}.{minor}")
        return Path(sys.executable if is_own else spec.argv[0])
