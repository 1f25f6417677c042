"""Has IPython read a request as empty if the server has put a file with its id into a folder."""

import os
from typing import Any


def main(folder: str) -> None:
    """Safe to run again: it replaces its own transformer."""
    import IPython

    shell: Any = IPython.get_ipython()  # type: ignore[attr-defined,no-untyped-call,unused-ignore]

    def skip_cancelled(lines: list[str]) -> list[str]:
        request = (getattr(shell, "parent_header", None) or {}).get("header", {}).get("msg_id")
        return ["\n"] if request and os.path.isfile(os.path.join(folder, request)) else lines

    steps = shell.input_transformers_cleanup
    others = [step for step in steps if getattr(step, "__name__", "") != "skip_cancelled"]
    steps[:] = [skip_cancelled, *others]
