"""The extension as Jupyter loads it."""

import asyncio
import contextlib
from typing import Any

from jupyter_server.extension.application import ExtensionApp
from traitlets import Float, Int

from . import limits, protocol
from .api import routes, streams, tickets, transfer
from .api.websocket import HostSocket
from .errors import BridgeError
from .files.contents import Files, clean_path
from .files.watcher import Watcher
from .notebooks.outputs import Outputs
from .started import apply_defaults
from .workspace import Workspace

ROUTES = {
    "status": routes.StatusRoute,
    f"({'|'.join(routes.COMMANDS)})": routes.CommandRoute,
    f"({'|'.join(routes.QUESTIONS)})": routes.QuestionRoute,
    "events": streams.NotebookEventsRoute,
    "compare": transfer.CompareRoute,
    "file": transfer.FileRoute,
    "tickets": tickets.TicketsRoute,
    "sign-in": tickets.SignInRoute,
    "results": routes.ResultsRoute,
    "results/([^/]+)": routes.ResultRoute,
    "runs": routes.RunsRoute,
    "runs/([^/]+)": routes.RunRoute,
    "runs/([^/]+)/events": streams.RunEventsRoute,
    "runs/([^/]+)/cancel": routes.CancelRoute,
    "runs/([^/]+)/input": routes.InputRoute,
    "host": HostSocket,
    ".*": routes.UnknownRoute,
}

#: Each setting, the limit that it sets, and how many of the limit's units make one of its own.
SETTINGS = {
    "history_mib": ("HISTORY_BYTES", limits.MIB),
    "history_results": ("HISTORY_RESULTS", 1),
    "history_days": ("HISTORY_AGE", limits.DAY),
    "runs": ("RUNS", 1),
    "runs_mib": ("RUNS_DISK_BYTES", limits.MIB),
    "run_days": ("RUN_AGE", limits.DAY),
}


class BridgeApp(ExtensionApp):
    name = "jupyter_bridge"

    history_mib = Float(None, min=0, allow_none=True, config=True, help="Of a notebook's history.")
    history_results = Int(None, min=0, allow_none=True, config=True, help="In one history.")
    history_days = Float(None, min=0, allow_none=True, config=True, help="A result's time in it.")
    runs = Int(None, min=1, allow_none=True, config=True, help="Records of runs, for each user.")
    runs_mib = Float(None, min=1, allow_none=True, config=True, help="Of those records together.")
    run_days = Float(None, min=1, allow_none=True, config=True, help="How long a record is kept.")

    def initialize_settings(self) -> None:
        for setting, (limit, unit) in SETTINGS.items():
            if (value := getattr(self, setting)) is not None:
                setattr(limits, limit, value * unit)

    def initialize_handlers(self) -> None:
        server: Any = self.serverapp
        self._server = server
        apply_defaults(server)
        self._watcher = Watcher()
        self._files = Files(server.contents_manager)
        self._outputs = Outputs(self._files)
        schema = server.contents_manager.event_schema_id
        server.event_logger.add_listener(schema_id=schema, listener=self._on_contents)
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
        workspace = Workspace(self._server, user, self._watcher, self._outputs)
        for load in (workspace.runs.load, workspace.results.sweep):
            try:
                await asyncio.to_thread(load)
            except Exception:
                self.log.exception("Could not load earlier runs and results")
        return workspace

    async def _on_contents(self, logger: Any, schema_id: str, data: dict) -> None:  # type: ignore[type-arg]
        """Outputs follow a file that is renamed or duplicated through Jupyter."""
        if data.get("action") not in ("rename", "copy"):
            return
        with contextlib.suppress(BridgeError):
            path, to = clean_path(data["source_path"]), await self._files.check(data["path"])
            for loading in list(self._workspaces.values()):
                workspace = await loading
                if data["action"] == "rename":
                    await workspace.renamed(path, to)
                else:
                    await workspace.results.flush(path)
            # The event does not name its user, whose archive then follows when it is next needed.
            if data["action"] == "copy":
                await self._outputs.duplicate(path, to)
            elif not self._workspaces:
                await self._outputs.move(path, to)
