"""JupyterLab's `storeOutputs` setting, which a host without a page cannot read itself."""

import contextlib
from pathlib import Path
from typing import Any

_PLUGIN = "jupyterlab-bridge:settings"


def stores_outputs(server: Any) -> bool:
    """The user's choice, or else the administrator's override. Blocks."""
    lab = next(iter(server.extension_manager.extension_apps.get("jupyterlab", ())), None)
    if lab is None:
        return True
    # It comes with JupyterLab, whose settings are in this dialect.
    import json5

    shared = Path(lab.app_settings_dir)
    overrides = [*sorted(shared.glob("overrides.d/*.json*")), *shared.glob("overrides.json*")]
    own = Path(lab.user_settings_dir, f"{_PLUGIN.replace(':', '/')}.jupyterlab-settings")
    stores = True
    for file in (*overrides, own):
        with contextlib.suppress(OSError, ValueError, TypeError, KeyError):
            if "storeOutputs" in (text := file.read_text("utf-8")):
                settings: Any = json5.loads(text)
                stores = (settings if file is own else settings[_PLUGIN])["storeOutputs"]
    return stores is not False
