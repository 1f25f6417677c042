"""Kernelspecs for environments, since Jupyter starts kernels from nothing else."""

import contextlib
import json
import os
import shutil
from pathlib import Path

from jupyter_core.paths import jupyter_data_dir
from uv import find_uv_bin

from .. import storage
from ..errors import write_failure
from .environments import Environment, cache_folder

PREFIX = "bridge-venv-"
_LAUNCHER = Path(__file__).with_name("launch.py")


def name_of(environment: Environment) -> str:
    # A folder such as `/usr` has several interpreters.
    is_usual = environment.python.stem == "python"
    return PREFIX + storage.digest(str(environment.prefix if is_usual else environment.python))[:12]


def launch_command(environment: Environment) -> list[str]:
    launcher = Path(jupyter_data_dir(), "kernels", name_of(environment), _LAUNCHER.name)
    return [str(environment.python), str(launcher), find_uv_bin(), str(cache_folder())]


def register(environment: Environment) -> None:
    folder = Path(jupyter_data_dir(), "kernels", name_of(environment))
    prefix, is_conda = environment.prefix, (environment.prefix / "conda-meta").is_dir()
    # As if it were activated, so that `!pip` in a cell means this one.
    env = {"PATH": str(environment.python.parent).replace("$", "$$") + os.pathsep + "${PATH}"}
    if is_conda or environment.recipe or (prefix / "pyvenv.cfg").is_file():
        env["CONDA_PREFIX" if is_conda else "VIRTUAL_ENV"] = str(prefix).replace("$", "$$")
    spec = {
        "argv": [*launch_command(environment), "-f", "{connection_file}"],
        "display_name": f"Python ({environment.label})",
        "language": "python",
        "env": env,
        "metadata": {"debugger": True},
    }
    files = {
        _LAUNCHER.name: _LAUNCHER.read_bytes(),
        "kernel.json": json.dumps(spec, indent=1).encode(),
    }
    try:
        for name, data in files.items():
            if not (folder / name).is_file() or (folder / name).read_bytes() != data:
                _remove_orphans(folder)
                storage.replace(folder / name, data)
    except OSError as error:
        raise write_failure(f"The kernelspec for {prefix}", error) from error


def _remove_orphans(kept: Path) -> None:
    for file in kept.parent.glob(f"{PREFIX}*/kernel.json"):
        with contextlib.suppress(OSError, ValueError, LookupError):
            if file.parent != kept and not Path(json.loads(file.read_bytes())["argv"][0]).exists():
                shutil.rmtree(file.parent)
