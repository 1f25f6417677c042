"""Has `breakpoint()` stop in pdb.

ipykernel imports debugpy, whose hook does nothing unless a frontend's debugger is attached.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .script import Script


def main(script: Script) -> None:
    debugpy_hook = None

    def choose_hook(_: object) -> None:
        nonlocal debugpy_hook
        if "debugpy" in (getattr(sys.breakpointhook, "__module__", None) or ""):
            debugpy_hook = sys.breakpointhook
        # A hook that the script has set stays.
        if debugpy_hook and sys.breakpointhook in (debugpy_hook, sys.__breakpointhook__):
            debugger = getattr(script.kernel, "debugger", None)
            attached = getattr(debugger, "is_started", False)
            sys.breakpointhook = debugpy_hook if attached else sys.__breakpointhook__

    script.shell.events.register("pre_run_cell", choose_hook)
