"""Defaults for a server that the command started, whose user never asked for JupyterLab's own."""

import os
from pathlib import Path
from typing import Any

from jupyter_core.paths import jupyter_data_dir

from . import storage
from .files.contents import is_ipynb

FLAG = "JUPYTER_BRIDGE_STARTED"
NEWS = "@jupyterlab/apputils-extension:announcements"


def apply_defaults(server: Any) -> None:
    # Taken away, so that a server which a cell starts does not inherit it.
    if os.environ.pop(FLAG, None):
        _hide_news(server.web_app.settings)
        _move_checkpoints(server.contents_manager.checkpoints, server.root_dir)


def _hide_news(settings: dict[str, Any]) -> None:
    earlier = settings.get("page_config_hook") or (lambda _, config: config)

    def hook(handler: object, config: dict[str, Any]) -> object:
        disabled = [*config.get("disabledExtensions", ()), NEWS]
        return earlier(handler, {**config, "disabledExtensions": disabled})

    settings["page_config_hook"] = hook


def _move_checkpoints(checkpoints: Any, root: str) -> None:
    """Jupyter copies each file that it opens to `.ipynb_checkpoints`, where git and pytest find it.

    `checkpoint_dir` cannot be used: files of the same name in different folders would collide.
    """
    if (beside := getattr(checkpoints, "checkpoint_path", None)) is None:
        return
    folder = Path(jupyter_data_dir(), "jupyter-bridge", storage.digest(root), "checkpoints")

    def checkpoint_path(checkpoint_id: str, path: str) -> str:
        if is_ipynb(path):
            return str(beside(checkpoint_id, path))
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return str(folder / storage.digest(f"{checkpoint_id} {path.strip('/')}"))

    checkpoints.checkpoint_path = checkpoint_path
