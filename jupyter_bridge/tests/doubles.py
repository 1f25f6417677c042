"""Identity providers, authorizers and contents managers for the servers under test."""

import base64
import contextlib
import errno
import json
import posixpath
import traceback
from datetime import datetime, timezone
from pathlib import Path
from typing import Any

from jupyter_server.auth.authorizer import Authorizer
from jupyter_server.auth.identity import IdentityProvider, User
from jupyter_server.services.contents.checkpoints import Checkpoints
from jupyter_server.services.contents.largefilemanager import AsyncLargeFileManager
from jupyter_server.services.contents.manager import ContentsManager
from jupyter_server.services.kernels.kernelmanager import AsyncMappingKernelManager
from tornado.web import HTTPError
from watchdog.observers import Observer

#: Real accounts whose names look like the ones that Jupyter invents.
ALICE, BOB = "a" * 32, "b" * 32


class Accounts(IdentityProvider):
    """Each user's token is their name."""

    async def get_user_token(self, handler: Any) -> User | None:
        name = self.get_token(handler)
        return User(name) if name in (ALICE, BOB, "reader", "writer", "runner", "guest") else None


class Roles(Authorizer):
    def is_authorized(self, handler: Any, user: User, action: str, resource: str) -> bool:
        if user.username == "runner":
            return (action, resource) != ("write", "contents")
        allowed = {"reader": ["read"], "writer": ["read", "write"], "guest": []}
        return action in allowed.get(user.username, [action])


class MemoryContents(ContentsManager):
    """A synchronous manager with no disk, whose files all claim the same time of change."""

    checkpoints_class = Checkpoints

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._files: dict[str, bytes] = {}
        self._folders = {""}

    def is_hidden(self, path: str) -> bool:
        return "/." in f"/{path}"

    def file_exists(self, path: str = "") -> bool:
        return path.strip("/") in self._files

    def dir_exists(self, path: str) -> bool:
        return path.strip("/") in self._folders

    def get(self, path: str, content: bool = True, *args: Any, **options: Any) -> Any:
        path = path.strip("/")
        if path not in self._files:
            raise HTTPError(404)
        time = datetime(2020, 1, 1, tzinfo=timezone.utc)
        return {
            "name": posixpath.basename(path),
            "path": path,
            "type": "file",
            "created": time,
            "last_modified": time,
            "size": len(self._files[path]),
            "writable": True,
            "mimetype": None,
            "format": "base64" if content else None,
            "content": base64.b64encode(self._files[path]).decode() if content else None,
        }

    def save(self, model: Any, path: str) -> Any:
        path = path.strip("/")
        if model["type"] == "directory":
            self._folders.add(path)
            return model
        self._files[path] = base64.b64decode(model["content"])
        return self.get(path, content=False)


class Overtaken(AsyncLargeFileManager):
    """Just after the read that a write relies on, an editor saves `NAME.next` as `NAME`."""

    async def get(self, path: str, content: bool = True, *args: Any, **options: Any) -> Any:
        model = await super().get(path, content, *args, **options)
        file = Path(self.root_dir, path)
        callers = {frame.name for frame in traceback.extract_stack()}
        if content and "write" in callers and "take_snapshot" not in callers:
            with contextlib.suppress(FileNotFoundError):
                Path(f"{file}.next").replace(file)
        return model


class CullOnRequest(AsyncMappingKernelManager):
    """Culls as Jupyter does, but only once a file named `cull` exists: not a slow starter."""

    async def cull_kernels(self) -> None:
        if Path("cull").exists():
            await super().cull_kernels()


def exhaust_watches() -> None:
    def refuse(*args: object, **options: object) -> None:
        raise OSError(errno.ENOSPC, "inotify watch limit reached")

    Observer.schedule = refuse


def list_routes_on_start(file: str) -> None:
    """Write down the routes that this process's server really serves from our package."""
    from jupyter_server.serverapp import ServerApp

    start: Any = ServerApp.start_app

    def walk(router: Any) -> list[str]:
        found = []
        for rule in router.rules:
            if hasattr(rule.target, "rules"):
                found += walk(rule.target)
            elif getattr(rule.target, "__module__", "").startswith("jupyter_bridge"):
                found.append(rule.matcher.regex.pattern)
        return found

    def start_app(app: Any) -> None:
        Path(file).write_text(json.dumps(walk(app.web_app.default_router)))
        start(app)

    ServerApp.start_app = start_app
