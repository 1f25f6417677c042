"""Has warnings and errors tell their place in the script.

IPython compiles each cell under a temporary file's name, and counts lines from the cell's start.
A warning is given the script's name and line here. An error's frames are given in IPython's form,
`Cell In[3], line 2`, which whoever shows the error turns into the script's lines.
"""

from __future__ import annotations

import builtins
import re
import sys
import traceback
import warnings
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .script import Script

FRAME = re.compile(r'^([ |]*)File "(.*)", line (\d+)(?:, in <module>)?')


def _keep_line_count(manager: Any) -> None:
    """IPython turns a magic that is continued with backslashes into a single line."""
    transform = manager.do_one_token_transform

    def padded(lines: list[str]) -> tuple[bool, list[str]]:
        changed, new = transform(lines)
        lost = len(lines) - len(new)
        if lost > 0:
            after = next((at for at, line in enumerate(new) if line != lines[at]), len(new)) + 1
            new = [*new[:after], *["\n"] * lost, *new[after:]]
        return changed, new

    manager.do_one_token_transform = padded


def _place_warnings(script: Script, starts: dict[str, tuple[str, int] | None]) -> None:
    format_warning = warnings.formatwarning

    def in_script(message: Any, category: Any, filename: str, lineno: int, line: Any = None) -> str:
        text = format_warning(message, category, filename, lineno, line)
        start = starts.get(filename)
        if start is None:
            return text
        return text.replace(f"{filename}:{lineno}", f"{start[0]}:{start[1] + lineno - 1}", 1)

    def forget(_: object) -> None:
        """Python warns once for each line number, and every cell has a line 1."""
        script.shell.user_global_ns.pop("__warningregistry__", None)

    warnings.formatwarning = in_script
    script.shell.events.register("pre_run_cell", forget)


def _has_group(error: BaseException | None) -> bool:
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, getattr(builtins, "BaseExceptionGroup", ())):
            return True
        seen.add(id(error))
        error = error.__context__
    return False


def _place_errors(script: Script, counts: dict[str, int]) -> None:
    """For exception groups, usage errors and exits, IPython gives no frames of its own kind."""
    shell = script.shell
    usage_error = sys.modules["IPython.core.error"].UsageError
    show = shell.showtraceback

    def as_entries(text: str) -> list[str]:
        entries = []
        for row in text.splitlines():
            frame = FRAME.match(row)
            if frame and frame[2] in counts:
                row = f"{frame[1]}Cell In[{counts[frame[2]]}], line {frame[3]}{row[frame.end() :]}"
            entries.append(row)
        return entries

    def showtraceback(exc_tuple: Any = None, *args: Any, **options: Any) -> None:
        kind, error, trace = exc_tuple or sys.exc_info()
        if script.id and kind in (usage_error, SystemExit):
            # Only the innermost cell, and no source, which for a magic is not what was written.
            frames = [frame for frame in traceback.extract_tb(trace) if frame.filename in counts]
            places = [f'  File "{frame.filename}", line {frame.lineno}\n' for frame in frames[-1:]]
            text = "".join([*places, f"{kind.__name__}: {error}"])
        elif script.id and _has_group(error):
            # The first frame is IPython's own.
            text = "".join(traceback.format_exception(kind, error, trace and trace.tb_next))
        else:
            return show(exc_tuple, *args, **options)  # type: ignore[no-any-return]
        # This keeps the error for `%debug` and `%tb`.
        shell._get_exc_info(exc_tuple)
        shell._showtraceback(kind, error, as_entries(text))
        if shell.call_pdb and _has_group(error):
            shell.debugger(force=True)

    shell.showtraceback = showtraceback


def main(script: Script) -> None:
    shell = script.shell
    cache = shell.compile.cache
    #: By the name under which a cell was compiled: its execution count, and where it starts.
    counts: dict[str, int] = {}
    starts: dict[str, tuple[str, int] | None] = {}

    def note(code: str, number: int = 0, raw_code: str | None = None) -> str:
        name: str = cache(code, number, raw_code=raw_code)
        counts[name], starts[name] = number, None
        if "line" in script.request:
            # The body of a magic such as `%%capture` starts further down than its cell.
            source = script.code.strip()
            before = source.rpartition((raw_code or code).strip() or source)[0]
            starts[name] = script.request["name"], script.request["line"] + before.count("\n")
        return name

    shell.compile.cache = note
    _keep_line_count(shell.input_transformer_manager)
    _place_warnings(script, starts)
    _place_errors(script, counts)
