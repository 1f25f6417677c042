"""Edit a plain script in your own editor, and see it as a live notebook in JupyterLab.

The command's launcher imports this package on every start, so nothing slow is imported here.
"""


def __getattr__(name: str) -> str:
    if name != "__version__":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from importlib.metadata import PackageNotFoundError, version

    try:
        found = version("jupyterlab-bridge")
    except PackageNotFoundError:
        found = "0+unknown"
    # Looking takes milliseconds, and after an upgrade would give a version that is not running.
    globals()[name] = found
    return found


def _jupyter_server_extension_points() -> list[dict[str, object]]:
    from .server.app import BridgeApp

    return [{"module": "jupyter_bridge", "app": BridgeApp}]


def _jupyter_labextension_paths() -> list[dict[str, str]]:
    return [{"src": "labextension", "dest": "jupyterlab-bridge"}]
