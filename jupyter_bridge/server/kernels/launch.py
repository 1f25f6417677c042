"""Starts ipykernel in an environment that may lack it, and changes nothing there.

The environment's own Python runs this: `launch.py UV CACHE [ARGUMENTS OF IPYKERNEL]`. With no such
arguments it only gets ready.
"""

import sys

if __name__ == "__main__" and not getattr(sys.flags, "safe_path", False):
    del sys.path[0]

import contextlib
import importlib.util
import os
import runpy
import shutil
import subprocess
import sysconfig

#: Plotly shows no chart without nbformat.
PACKAGES = ("ipykernel", "nbformat")


def provide(uv: str, cache: str) -> str:
    """A folder with ipykernel, which all environments of this kind of Python share."""
    kind = (
        f"{sys.implementation.cache_tag}{getattr(sys, 'abiflags', '')}-{sysconfig.get_platform()}"
    )
    folder = os.path.join(cache, f"ipykernel-{kind}", "site-packages")
    if not os.path.isdir(folder):
        draft = f"{folder}.{os.getpid()}"
        options = ["--python", sys.executable, "--target", draft]
        # From the cache, so that no project's settings decide what the others get.
        os.makedirs(cache, exist_ok=True)
        status = subprocess.call([uv, "pip", "install", *options, *PACKAGES], cwd=cache)
        try:
            if status:
                sys.exit(status)
            if not os.path.isdir(folder):
                os.rename(draft, folder)
        finally:
            shutil.rmtree(draft, ignore_errors=True)
    return folder


if __name__ == "__main__":
    if importlib.util.find_spec("ipykernel") is None:
        # Last, so that the environment's own version of any package stands.
        sys.path.append(provide(*sys.argv[1:3]))
    elif importlib.util.find_spec("plotly") and not importlib.util.find_spec("nbformat"):
        with contextlib.suppress(SystemExit):
            sys.path.append(provide(*sys.argv[1:3]))
    del sys.argv[1:3]
    if sys.argv[1:]:
        runpy.run_module("ipykernel_launcher", run_name="__main__", alter_sys=True)
