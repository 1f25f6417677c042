"""Print this installation as a wheel, in JSON, for `connect --install` to take to a server.

Node is left out of what it requires: only the command needs that, and it runs on the laptop.
"""

import base64
import hashlib
import io
import json
import zipfile
from importlib.metadata import distribution
from pathlib import Path

from jupyter_core.paths import jupyter_path

NAME = "jupyterlab_bridge"
PACKAGE = Path(__file__).parent
EXTENSION = "labextensions/jupyterlab-bridge"
CONFIG = "etc/jupyter/jupyter_server_config.d/jupyter_bridge.json"
LEFT_OUT = {"__pycache__", "tests", "cli", "labextension"}


def _files(folder: Path, prefix: str) -> dict[str, bytes]:
    paths = (each.relative_to(folder) for each in sorted(folder.rglob("*")) if each.is_file())
    return {
        f"{prefix}/{path.as_posix()}": (folder / path).read_bytes()
        for path in paths
        if not LEFT_OUT.intersection(path.parts)
    }


def _extension() -> Path:
    """The one that came with this package, rather than any that comes first for Jupyter."""
    installed = distribution(NAME)
    for file in installed.files or ():
        if file.as_posix().endswith(f"{EXTENSION}/package.json"):
            return Path(str(installed.locate_file(file))).parent
    return next(path for path in map(Path, jupyter_path(EXTENSION)) if path.is_dir())


def main() -> None:
    installed = distribution(NAME)
    stem = f"{NAME}-{installed.version}"
    metadata = (installed.read_text("METADATA") or "").splitlines(keepends=True)
    enabled = {"ServerApp": {"jpserver_extensions": {"jupyter_bridge": True}}}
    texts = {
        f"{stem}.data/data/{CONFIG}": json.dumps(enabled),
        f"{stem}.dist-info/METADATA": "".join(
            line for line in metadata if not line.startswith("Requires-Dist: nodejs")
        ),
        f"{stem}.dist-info/WHEEL": "Wheel-Version: 1.0\nRoot-Is-Purelib: true\nTag: py3-none-any\n",
    }
    files = {
        **_files(PACKAGE, PACKAGE.name),
        **_files(_extension(), f"{stem}.data/data/share/jupyter/{EXTENSION}"),
        **{name: text.encode() for name, text in texts.items()},
    }
    record, lines = f"{stem}.dist-info/RECORD", []
    for name, data in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(data).digest()).rstrip(b"=").decode()
        lines.append(f"{name},sha256={digest},{len(data)}\n")
    files[record] = "".join([*lines, f"{record},,\n"]).encode()
    wheel = io.BytesIO()
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in files.items():
            archive.writestr(name, data)
    reply = {
        "id": f"{installed.version}-{hashlib.sha256(files[record]).hexdigest()[:12]}",
        "name": f"{stem}-py3-none-any.whl",
        "bytes": base64.b64encode(wheel.getvalue()).decode(),
    }
    print(json.dumps(reply))


if __name__ == "__main__":
    main()
