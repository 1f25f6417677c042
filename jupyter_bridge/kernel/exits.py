"""Has `sys.exit()`, `exit()` and `quit()` end a script's run, and leave the kernel alive."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .script import Script


def _is_clean(error: object) -> bool:
    if not isinstance(error, SystemExit):
        return False
    return error.code is None or (isinstance(error.code, int) and error.code == 0)


def _replace_exit(script: Script) -> None:
    """IPython's own `exit` lets the cell go on, and then ends the kernel."""
    shell = script.shell
    own = shell.exiter

    def call(_: object, code: object = None, **options: object) -> None:
        if "name" in script.request:
            raise SystemExit(code)
        own(code, **options)

    # `%reset` fills the namespace from `exiter`, which has to be of IPython's class.
    shell.exiter = type("Quitter", (type(own),), {"__call__": call})(shell)
    for name in ("exit", "quit"):
        # IPython hides the built-in ones, which the script's modules may call.
        shell.builtin_trap.auto_builtins[name] = shell.exiter
        if shell.user_ns.get(name) is own:
            shell.user_ns[name] = shell.user_ns_hidden[name] = shell.exiter


def _silence_advice(script: Script) -> None:
    """A filter would give way to the script's own `warnings.simplefilter`."""
    module: Any = sys.modules["IPython.core.interactiveshell"]
    warn = module.warn

    def warn_of_others(
        message: object, category: Any = None, stacklevel: int = 1, **more: Any
    ) -> None:
        if not ("name" in script.request and str(message).startswith("To exit: use")):
            warn(message, category, stacklevel + 1, **more)

    module.warn = warn_of_others


def main(script: Script) -> None:
    show = script.shell.showtraceback

    def showtraceback(exc_tuple: Any = None, *args: Any, **options: Any) -> None:
        if "name" in script.request and _is_clean((exc_tuple or sys.exc_info())[1]):
            script.exited = True
        else:
            show(exc_tuple, *args, **options)

    script.shell.showtraceback = showtraceback
    _silence_advice(script)
    _replace_exit(script)
