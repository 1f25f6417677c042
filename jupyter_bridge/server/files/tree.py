"""The files of a project as a laptop compares, sends and fetches them, straight on disk."""

import asyncio
import contextlib
import hashlib
import os
import secrets
import shutil
import stat
import tempfile
import time
from pathlib import Path

from .. import limits, protocol
from ..errors import BridgeError, bad_request, no_file, write_failure
from ..platforms import replace_file
from .contents import Files, clean_path

Differences = dict[str, protocol.RemoteFile | str | None]

_GENERATED = {"node_modules", "__pycache__", protocol.OUTPUTS_FOLDER}


def _outdated() -> BridgeError:
    message = "The project's files are not as they were last compared."
    return BridgeError("conflict", message, "Compare them again.", resend="project")


class Tree:
    def __init__(self, files: Files, aside: Path) -> None:
        """What is removed or replaced goes into `aside`."""
        self._files = files
        self._aside = aside
        # By token, oldest first: a list of files, and how the server differed from it.
        self._manifests: dict[str, tuple[dict[str, object], Differences]] = {}
        self._hashes: dict[Path, tuple[object, protocol.RemoteFile]] = {}

    def locate(self, path: str) -> Path:
        """The real file. An empty path is the root."""
        path = path and self._files.as_stored(clean_path(path))
        file, root = self._files.on_disk(path), self._files.on_disk("")
        if file is None or root is None:
            message = "This server does not keep its files on a disk."
            raise BridgeError("read_only", message, "Move them with JupyterLab's file browser.")
        real = Path(os.path.realpath(file))
        if not real.is_relative_to(os.path.realpath(root)):
            message = f"A symbolic link leads {path} out of the server's root."
            raise BridgeError("read_only", message, "Copy it with scp or rsync.")
        return real

    async def compare(self, request: protocol.CompareRequest) -> protocol.CompareReply:
        self.locate("")
        if "since" in request and request["since"] not in self._manifests:
            raise _outdated()
        earlier = self._manifests[request["since"]][0] if "since" in request else {}
        listed = {**earlier, **request["files"]}
        manifest = {path: each for path, each in listed.items() if each is not None}
        removed = await asyncio.to_thread(self._remove, request.get("remove", {}))
        differs = await asyncio.to_thread(self._differences, manifest)
        token = secrets.token_hex(8)
        self._manifests[token] = manifest, differs
        for old in list(self._manifests)[: -limits.MANIFESTS]:
            del self._manifests[old]
        return {"token": token, "differs": differs, "removed": removed}

    async def verify(self, token: str, script: str) -> None:
        """Raise unless `compare` would say the same again. The script comes with its command."""
        if token not in self._manifests:
            raise _outdated()
        manifest, then = self._manifests[token]
        now = await asyncio.to_thread(self._differences, manifest)
        if {**now, script: None} != {**then, script: None}:
            raise _outdated()

    def listing(self, path: str) -> protocol.ListReply:
        """Blocks."""
        top, reply = self.locate(path), protocol.ListReply(files={}, passed=[])
        if top.is_file():
            return {"files": {path: top.stat().st_size}, "passed": []}
        if not top.is_dir():
            raise no_file(path)
        due = [(top, path)]
        for folder, prefix in due:
            for each in sorted(folder.iterdir()):
                name = f"{prefix}/{each.name}".lstrip("/")
                is_environment = any((each / m).exists() for m in ("pyvenv.cfg", "conda-meta"))
                if each.name.startswith(".") or each.is_symlink() or is_environment:
                    reply["passed"].append(name)
                elif each.is_dir() and each.name not in _GENERATED:
                    due.append((each, name))
                elif each.is_file():
                    reply["files"][name] = each.stat().st_size
        return reply

    def receive(self, path: str, data: bytes, options: dict[str, str]) -> protocol.UploadReply:
        """Take one part of an upload. `docs/api.md` has the options. Blocks."""
        file, upload, offset = self.locate(path), options.get("upload", ""), options.get("offset")
        if not (upload.isalnum() and len(upload) <= 32 and (offset or "").isdecimal()):
            raise bad_request("The parameters `upload` and `offset` are required.")
        if file.is_dir():
            raise BridgeError("conflict", f"{path} is a folder on the server.", "Rename either.")
        draft = file.with_name(f".~bridge-{upload}")
        try:
            file.parent.mkdir(parents=True, exist_ok=True)
            if offset == "0":
                self._remove_drafts(file.parent)
            with open(draft, "xb" if offset == "0" else "r+b") as stream:
                stream.seek(int(offset or 0))
                stream.write(data)
            return self._install(path, draft, file, options) if "last" in options else {}
        except (OSError, BridgeError) as error:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise error if isinstance(error, BridgeError) else write_failure(path, error) from None

    def _install(
        self, path: str, draft: Path, file: Path, options: dict[str, str]
    ) -> protocol.UploadReply:
        reply: protocol.UploadReply = {"revision": options["last"]}
        arrived = self._describe(draft)
        if arrived is None or arrived["revision"] != options["last"]:
            raise BridgeError("conflict", f"{path} did not arrive whole.", "Send it again.")
        old, mode = self._describe(file), stat.S_IMODE(draft.stat().st_mode)
        if old is not None:
            mode = stat.S_IMODE(file.stat().st_mode)
            if not os.access(file, os.W_OK):
                raise PermissionError(13, "read-only")
        draft.chmod(mode | (mode & 0o444) >> 2 if "executable" in options else mode)
        if old is not None and old["revision"] not in (options.get("over"), options["last"]):
            if "keep" not in options:
                message = f"{path} has changed on the server."
                raise BridgeError("conflict", message, "Run the command again.")
            if old["size"] <= limits.SET_ASIDE_BYTES:
                reply["kept"] = str(self._set_aside(file))
            elif "force" not in options:
                message = f"The server's {path} differs, and is too large to keep a copy of."
                raise BridgeError("conflict", message, "To replace it, give --force.")
        replace_file(draft, file)
        return reply

    @staticmethod
    def _remove_drafts(folder: Path) -> None:
        """Those of uploads that were cut short."""
        for draft in folder.glob(".~bridge-*"):
            with contextlib.suppress(OSError):
                if time.time() - draft.stat().st_mtime > limits.WAIT:
                    draft.unlink()

    def _set_aside(self, file: Path) -> Path:
        self._aside.mkdir(mode=0o700, parents=True, exist_ok=True)
        day = self._aside / time.strftime("%Y-%m-%d")
        if not day.is_dir():
            for old in self._aside.iterdir():
                if time.time() - old.stat().st_mtime > limits.SET_ASIDE_AGE:
                    shutil.rmtree(old, ignore_errors=True)
            day.mkdir(exist_ok=True)
        return Path(shutil.move(file, Path(tempfile.mkdtemp(dir=day), file.name)))

    def _remove(self, revisions: dict[str, str]) -> dict[str, str | None]:
        removed: dict[str, str | None] = {}
        for path, revision in revisions.items():
            with contextlib.suppress(BridgeError, OSError):
                file = self.locate(path)
                if found := self._describe(file):
                    removed[path] = None
                    if found["revision"] == revision:
                        removed[path] = str(self._set_aside(file))
                        self._remove_empty(file.parent)
        return removed

    def _remove_empty(self, folder: Path) -> None:
        """Python would still import an empty folder as a package."""
        while folder != self.locate("") and set(os.listdir(folder)) <= {"__pycache__"}:
            shutil.rmtree(folder)
            folder = folder.parent

    def _differences(self, manifest: dict[str, object]) -> Differences:
        differs: Differences = {}
        for path, expected in manifest.items():
            try:
                found = self._describe(self.locate(path), isinstance(expected, str))
                if found is None or expected not in (found["size"], found.get("revision")):
                    differs[path] = found
            except BridgeError as error:
                differs[path] = error.message
            except OSError as error:
                differs[path] = f"The server cannot read {path}: {error.strerror}."
        return differs

    def _describe(self, file: Path, reads: bool = True) -> protocol.RemoteFile | None:
        try:
            info = file.stat()
        except (FileNotFoundError, NotADirectoryError):
            return None
        if not stat.S_ISREG(info.st_mode):
            return None
        if not reads:
            return {"size": info.st_size}
        signature = info.st_size, info.st_mtime_ns, info.st_ctime_ns, info.st_ino
        known = self._hashes.get(file)
        if known and known[0] == signature:
            return known[1]
        revision = hashlib.sha256()
        blob = hashlib.sha1(b"blob %d\0" % info.st_size, usedforsecurity=False)
        with open(file, "rb") as stream:
            while part := stream.read(limits.MIB):
                revision.update(part)
                blob.update(part)
        found = protocol.RemoteFile(
            size=info.st_size, revision=revision.hexdigest(), blob=blob.hexdigest()
        )
        if len(self._hashes) > limits.HASHES:
            self._hashes.clear()
        # Two writes within one tick of the file system's clock can leave the same signature.
        if time.time() - info.st_ctime > limits.TIMESTAMP_GRAIN:
            self._hashes[file] = signature, found
        return found
