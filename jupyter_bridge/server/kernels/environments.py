"""Kernelspecs for projects' own `.venv` folders, since Jupyter starts kernels from nothing else."""

import contextlib
import json
import os
import shutil
import sys
from pathlib import Path

from jupyter_core.paths import jupyter_data_dir

from .. import storage
from ..errors import write_failure

_PREFIX = "bridge-venv-"
_PYTHON = "Scripts/python.exe" if os.name == "nt" else "bin/python"


def project_kernel(script: Path, root: Path) -> str | None:
    """The kernelspec of the nearest `.venv`, if that has ipykernel and is not the server's own."""
    folders = [folder for folder in script.parents if folder.is_relative_to(root)]
    venv = next((f / ".venv" for f in folders if (f / ".venv" / _PYTHON).exists()), None)
    if venv is None or venv.samefile(sys.prefix) or not _has_ipykernel(venv):
        return None
    kernels = Path(jupyter_data_dir(), "kernels")
    name = _PREFIX + storage.digest(str(venv))[:12]
    python = venv / _PYTHON
    spec = {
        "argv": [str(python), "-m", "ipykernel_launcher", "-f", "{connection_file}"],
        "display_name": f"Python ({venv.parent.name}/.venv)",
        "language": "python",
        # As if it were activated, so that `!pip` in a cell means this one.
        "env": {
            "VIRTUAL_ENV": str(venv).replace("$", "$$"),
            "PATH": str(python.parent).replace("$", "$$") + os.pathsep + "${PATH}",
        },
    }
    _remove_orphans(kernels)
    try:
        storage.replace(kernels / name / "kernel.json", json.dumps(spec, indent=1).encode())
    except OSError as error:
        raise write_failure(f"The kernelspec for {venv}", error) from error
    return name


def _has_ipykernel(venv: Path) -> bool:
    """Told from its files: a folder's programs are run only once the user runs a cell."""
    homes = [venv]
    with contextlib.suppress(OSError, KeyError, ValueError):
        lines = (venv / "pyvenv.cfg").read_text("utf-8").splitlines()
        config = {key.strip(): value.strip() for key, _, value in (x.partition("=") for x in lines)}
        if config["include-system-site-packages"].lower() == "true":
            homes += [Path(config["home"]), Path(config["home"]).parent]
    patterns = ("lib/*/site-packages/ipykernel", "Lib/site-packages/ipykernel")
    return any(any(home.glob(pattern)) for home in homes for pattern in patterns)


def _remove_orphans(kernels: Path) -> None:
    for file in kernels.glob(f"{_PREFIX}*/kernel.json"):
        with contextlib.suppress(OSError, ValueError, LookupError):
            if not Path(json.loads(file.read_bytes())["argv"][0]).exists():
                shutil.rmtree(file.parent)
