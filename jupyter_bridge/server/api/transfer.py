"""The routes that move a project's files. They pass the contents manager by, as a kernel could."""

import asyncio
import contextlib

from tornado import web
from tornado.iostream import StreamClosedError

from .. import limits
from ..errors import BridgeError, no_file
from . import guard
from .routes import Route


class CompareRoute(Route):
    needs = guard.WRITE + guard.EXECUTE
    # `watch` polls this.
    _track_activity = False

    @web.authenticated
    async def post(self) -> None:
        self.reply(await self.workspace.tree.compare(self.read_body("compare")))


class FileRoute(Route):
    needs = guard.EXECUTE

    @property
    def _options(self) -> dict[str, str]:
        return {
            name: self.get_query_argument(name, strip=False)
            for name in self.request.query_arguments
        }

    @web.authenticated
    async def get(self) -> None:
        tree, path = self.workspace.tree, self._options.get("path", "")
        try:
            if "list" in self._options:
                self.reply(await asyncio.to_thread(tree.listing, path))
                return
            if not (file := tree.locate(path)).is_file():
                raise no_file(path)
            stream = file.open("rb")
        except OSError as error:
            message = f"The server cannot read {path}: {error.strerror}."
            raise BridgeError("unauthorized", message, "Check its permissions.") from None
        self.set_header("Cache-Control", "no-store")
        self.set_header("Content-Disposition", "attachment")
        with stream, contextlib.suppress(StreamClosedError):
            while part := await asyncio.to_thread(stream.read, limits.MIB):
                self.write(part)
                await self.flush()

    @web.authenticated
    async def put(self) -> None:
        await self.require(*guard.WRITE)
        options, tree = self._options, self.workspace.tree
        path = options.get("path", "")
        self.reply(await asyncio.to_thread(tree.receive, path, self.request.body, options))
