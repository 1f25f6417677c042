"""Links that sign a browser in once, so that the server's token need not be shown or passed on."""

import secrets
import time
from typing import ClassVar

from jupyter_server.auth.decorator import allow_unauthenticated
from jupyter_server.auth.identity import User
from jupyter_server.base.handlers import JupyterHandler
from tornado import web

from .. import limits, protocol
from . import guard
from .routes import Route


class TicketsRoute(Route):
    needs = guard.EXECUTE
    #: By code: when it expires, whom it signs in, and where it leads.
    issued: ClassVar[dict[str, tuple[float, User, str]]] = {}

    @web.authenticated
    def post(self) -> None:
        request: protocol.TicketRequest = self.read_body("tickets")
        now, code = time.monotonic(), secrets.token_urlsafe(24)
        for old in [old for old, (expiry, _, _) in self.issued.items() if expiry < now]:
            del self.issued[old]
        page = self.base_url + request["next"].lstrip("/\\ \t\r\n")
        self.issued[code] = now + limits.TICKET, self.current_user, page
        self.reply({"code": code})


class SignInRoute(JupyterHandler):
    def initialize(self, workspaces: object) -> None:
        """It is given what the other routes are."""

    @allow_unauthenticated
    def get(self) -> None:
        # Jupyter leaves a parameter of this name out of its log.
        ticket = TicketsRoute.issued.pop(self.get_query_argument("code", ""), None)
        self.set_header("Cache-Control", "no-store")
        if ticket is None or ticket[0] < time.monotonic():
            self.set_status(403)
            self.set_header("Content-Type", "text/plain")
            self.finish("This link has been used, or has expired. Run `jupyter-bridge open` again.")
        else:
            self.identity_provider.set_login_cookie(self, ticket[1])
            self.redirect(ticket[2])
