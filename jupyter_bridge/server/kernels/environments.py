"""Finds Python environments from their files. A project's programs run only once a cell does."""

import base64
import contextlib
import hashlib
import os
import re
import shlex
import sys
from pathlib import Path
from typing import Any, NamedTuple

from jupyter_core.paths import jupyter_data_dir

from .. import limits, storage

if sys.version_info >= (3, 11):
    import tomllib as tomllib
else:
    import tomli as tomllib

_PYTHONS = ("Scripts/python.exe", "python.exe") if os.name == "nt" else ("bin/python",)
_INLINE = re.compile(r"^# /// script\s*\n(?:#(?: .*)?\n)+?# ///\s*$", re.MULTILINE)


class Environment(NamedTuple):
    python: Path
    label: str
    #: The command that adds `PACKAGE` to it, if that is not pip's.
    adder: str | None = None
    #: The arguments with which uv makes it, if it is not there yet.
    recipe: tuple[str, ...] = ()

    @property
    def prefix(self) -> Path:
        folder = self.python.parent
        return folder.parent if folder.name in ("bin", "Scripts") else folder

    @property
    def is_own(self) -> bool:
        return os.path.realpath(self.prefix) == os.path.realpath(sys.prefix)

    def has(self, package: str) -> bool:
        return any(
            any(self.prefix.glob(f"{lib}/site-packages/{package}")) for lib in ("lib/*", "Lib")
        )

    def install_command(self) -> str:
        python = shlex.quote(str(self.python))
        pip = f"{python} -m pip install" if self.has("pip") else f"uv pip install --python {python}"
        return self.adder or f"{pip} PACKAGE"


def cache_folder() -> Path:
    return Path(jupyter_data_dir(), "jupyter-bridge", "environments")


def at_prefix(prefix: Path, label: str, adder: str | None = None) -> Environment | None:
    python = next((prefix / each for each in _PYTHONS if (prefix / each).exists()), None)
    return Environment(python, label, adder) if python else None


def of_script(script: Path) -> Environment | None:
    """For a PEP 723 block. Another block has another environment."""
    try:
        is_small = script.stat().st_size <= limits.SCRIPT_BYTES
        block = is_small and _INLINE.search(script.read_text("utf-8-sig", "replace"))
    except OSError:
        return None
    if not block:
        return None
    prefix = cache_folder() / f"script-{storage.digest(f'{script} {block[0].strip()}')[:16]}"
    adder = f"uv add --script {shlex.quote(script.name)} PACKAGE, and restart the kernel"
    recipe = ("sync", "--active", "--script", str(script))
    return Environment(prefix / _PYTHONS[0], script.name, adder, recipe)


def of_project(folders: list[Path]) -> Environment | None:
    """Of the first of these folders that has one."""
    return next(filter(None, map(_in_folder, folders)), None)


def settings_file(folders: list[Path]) -> tuple[Path, dict[str, Any]]:
    """Our table in the nearest `pyproject.toml`, or `jupyter-bridge.toml`, and its folder."""
    for folder in folders:
        if os.path.isfile(folder / "jupyter-bridge.toml"):
            return folder, _toml(folder / "jupyter-bridge.toml")
        if os.path.isfile(folder / "pyproject.toml"):
            return folder, _toml(folder / "pyproject.toml", "tool", "jupyter-bridge")
    return Path(), {}


def _toml(file: Path, *keys: str) -> dict[str, Any]:
    with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
        table: Any = tomllib.loads(file.read_text("utf-8-sig"))
        for key in keys:
            table = table[key]
        return dict(table)
    return {}


def _in_folder(folder: Path) -> Environment | None:
    is_uv, is_poetry = ((folder / name).is_file() for name in ("uv.lock", "poetry.lock"))
    adder = "uv add PACKAGE" if is_uv else "poetry add PACKAGE" if is_poetry else None
    moved = os.environ.get("UV_PROJECT_ENVIRONMENT") if is_uv else None
    names = [moved] if moved else [".venv", "venv"]
    for name in names:
        if found := at_prefix(folder / name, f"{folder.name}/{Path(name).name}", adder):
            return found
    if found := at_prefix(
        folder / ".pixi/envs/default", f"{folder.name}, pixi", "pixi add PACKAGE"
    ):
        return found
    if is_uv:
        recipe = ("sync", "--project", str(folder))
        return Environment(folder / names[0] / _PYTHONS[0], f"{folder.name}/.venv", adder, recipe)
    return _of_poetry(folder) if (folder / "pyproject.toml").is_file() else None


def _of_poetry(folder: Path) -> Environment | None:
    """Poetry keeps it in a cache, under a name that has a hash of the project's path."""
    home, get = Path.home(), os.environ.get
    caches = {
        "darwin": home / "Library/Caches/pypoetry",
        "win32": Path(get("LOCALAPPDATA", home), "pypoetry/Cache"),
    }
    usual = caches.get(sys.platform, Path(get("XDG_CACHE_HOME", home / ".cache"), "pypoetry"))
    cache = Path(
        get("POETRY_VIRTUALENVS_PATH", Path(get("POETRY_CACHE_DIR", usual), "virtualenvs"))
    )
    digest = hashlib.sha256(os.fsencode(os.path.normcase(os.path.realpath(folder)))).digest()
    mark = base64.urlsafe_b64encode(digest).decode()[:8]
    found = sorted(cache.glob(f"*-{mark}-py*"), key=os.path.getmtime, reverse=True)
    for prefix in found:
        name, _, version = prefix.name.rpartition("-py")
        if _toml(cache / "envs.toml", name).get("minor", version) == version:
            return at_prefix(prefix, f"{folder.name}, Poetry", "poetry add PACKAGE")
    return None
