"""The extension as Jupyter loads it."""

import asyncio
import os
from pathlib import Path
from typing import Any

from jupyter_core.paths import jupyter_data_dir
from jupyter_server.extension.application import ExtensionApp

from . import protocol, storage
from .api import routes, streams
from .api.websocket import HostSocket
from .files.contents import Files
from .files.watcher import Watcher
from .notebooks.outputs import Outputs
from .workspace import Workspace

ROUTES = {
    "status": routes.StatusRoute,
    f"({'|'.join(routes.COMMANDS)})": routes.CommandRoute,
    f"({'|'.join(routes.QUESTIONS)})": routes.QuestionRoute,
    "events": streams.NotebookEventsRoute,
    "runs": routes.RunsRoute,
    "runs/([^/]+)": routes.RunRoute,
    "runs/([^/]+)/events": streams.RunEventsRoute,
    "runs/([^/]+)/cancel": routes.CancelRoute,
    "runs/([^/]+)/input": routes.InputRoute,
    "host": HostSocket,
    ".*": routes.UnknownRoute,
}


class BridgeApp(ExtensionApp):
    name = "jupyter_bridge"

    def initialize_handlers(self) -> None:
        server: Any = self.serverapp
        self._server = server
        self._watcher = Watcher()
        self._outputs = Outputs(Files(server.contents_manager))
        self._workspaces: dict[str, asyncio.Task[Workspace]] = {}
        self.handlers.extend(
            (f"/{protocol.API_PREFIX}{pattern}", handler, {"workspaces": self._workspace})
            for pattern, handler in ROUTES.items()
        )

    async def stop_extension(self) -> None:
        for loading in self._workspaces.values():
            await (await loading).close()
        self._watcher.stop()

    async def _workspace(self, user: str) -> Workspace:
        if user not in self._workspaces:
            self._workspaces[user] = asyncio.create_task(self._load(user))
        return await asyncio.shield(self._workspaces[user])

    async def _load(self, user: str) -> Workspace:
        root = storage.digest(os.path.realpath(self._server.root_dir))
        folder = Path(jupyter_data_dir(), "jupyter-bridge", root, storage.digest(user))
        workspace = Workspace(self._server, folder, self._watcher, self._outputs)
        try:
            await asyncio.to_thread(workspace.runs.load)
        except Exception:
            self.log.exception("Could not load earlier runs from %s", folder)
        return workspace
