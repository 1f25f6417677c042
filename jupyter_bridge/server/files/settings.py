"""The settings that say how a text notebook is read. `src/client/fs/settings.ts` does the same."""

import contextlib
import json
import os
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from .. import protocol
from ..kernels.environments import settings_file, tomllib

#: `.jupytext.py` is never run. A plain string that it assigns is taken all the same.
_ASSIGNMENT = re.compile(r"""^(?:c\.)?(?:default_jupytext_)?formats *= *(["'])(.*)\1""", re.M)


def read_settings(file: Path) -> protocol.ReadSettings:
    settings: protocol.ReadSettings = {}
    jupytext = next((c for c in map(_configuration, _candidates(file)) if c is not None), {})
    if formats := jupytext.get("formats") or jupytext.get("default_jupytext_formats"):
        settings["formats"] = json.loads(json.dumps(formats, default=str))
    if jupytext.get("split_at_heading") is True:
        settings["split_at_heading"] = True
    folder, own = settings_file(list(file.parents))
    listed = own.get("gallery")
    names = listed if isinstance(listed, list) else [listed]
    if any(n is True or (isinstance(n, str) and file.is_relative_to(folder / n)) for n in names):
        settings["gallery"] = True
    return settings


def _candidates(file: Path) -> Iterator[str]:
    ceilings = os.environ.get("JUPYTEXT_CEILING_DIRECTORIES", "").split(os.pathsep)
    folders: list[str] = []
    for folder in file.parents:
        folders.append(str(folder))
        if any(ceiling and Path(ceiling) == folder for ceiling in ceilings):
            break
    else:
        get, home = os.environ.get, str(Path.home())
        user = get("XDG_CONFIG_HOME") or get("USERPROFILE") or f"{home}/.config{os.pathsep}{home}"
        system = get("XDG_CONFIG_DIRS") or get("ALLUSERSPROFILE") or "/usr/local/share:/usr/share"
        for place in f"{user}{os.pathsep}{system}".split(os.pathsep):
            folders += [os.path.join(place, "jupytext"), place]
    paths = (os.path.join(each, name) for each in folders for name in protocol.JUPYTEXT_FILES)
    return filter(os.path.isfile, paths)


def _configuration(path: str) -> dict[str, Any] | None:
    """None for a `pyproject.toml` that says nothing of Jupytext."""
    table: Any = None
    with contextlib.suppress(OSError, ValueError, AttributeError, yaml.YAMLError):
        text = Path(path).read_text("utf-8-sig")
        if path.endswith(".py"):
            table = {"formats": (found := _ASSIGNMENT.search(text)) and found[2]}
        elif path.endswith((".yml", ".yaml", ".json")):
            table = json.loads(text) if path.endswith(".json") else yaml.safe_load(text)
        elif not path.endswith("pyproject.toml"):
            table = tomllib.loads(text)
        elif "jupytext" in text:
            table = tomllib.loads(text).get("tool", {}).get("jupytext")
    return table if isinstance(table, dict) else None if path.endswith("pyproject.toml") else {}
