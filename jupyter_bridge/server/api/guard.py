"""What every route shares: authentication, authorization and the shape of errors."""

import re
from collections.abc import Awaitable, Callable
from types import TracebackType
from typing import Any, ClassVar

from jupyter_core.utils import ensure_async
from jupyter_server.auth.identity import IdentityProvider, User
from jupyter_server.base.handlers import JupyterHandler
from tornado.web import HTTPError

from .. import protocol
from ..errors import BridgeError, bad_request, internal
from ..wire import dumps
from ..workspace import Workspace


def user_key(provider: IdentityProvider, user: User) -> str:
    """The key of the user's state: empty for the one owner of a server that has no accounts.

    Jupyter's own providers invent a random name for each login and for each request without a
    cookie. Another provider's names are real, even if they look random, unless it fell back on
    Jupyter's anonymous user.
    """
    random = re.fullmatch("[0-9a-f]{32}", user.username) is not None
    if type(provider).__module__.startswith("jupyter_server."):
        invented = random or user.username == "anonymous"
    else:
        invented = random and user.name.startswith("Anonymous ")
    return "" if invented else f"user:{user.username}"


#: An action and a resource. These are Jupyter's own, so an existing authorizer applies as it is.
Permission = tuple[str, str]

Permissions = tuple[Permission, ...]

READ: Permissions = (("read", "contents"), ("read", "kernels"))
WRITE: Permissions = (("read", "contents"), ("write", "contents"))
EXECUTE: Permissions = (("read", "contents"), ("execute", "kernels"))
CONTROL: Permissions = (("write", "kernels"), ("execute", "kernels"))


def _refusal() -> BridgeError:
    return BridgeError(
        "unauthorized",
        "The server did not accept this request's credentials.",
        "Send the server's token as `Authorization: token ...`. With a cookie instead, send the "
        "`X-XSRFToken` header, from the server's own origin.",
    )


class Guarded(JupyterHandler):
    """A handler whose verbs run only for a user who has all of `needs`."""

    needs: ClassVar[Permissions]
    workspace: Workspace

    def initialize(self, workspaces: Callable[[str], Awaitable[Workspace]]) -> None:
        self._workspaces = workspaces

    async def prepare(self, **options: Any) -> None:
        try:
            # Jupyter checks the host name, the credentials and XSRF here.
            await super().prepare(**options)
        except HTTPError:
            raise _refusal() from None
        # A CORS preflight carries no credentials, and gets nothing but headers.
        if self.request.method == "OPTIONS":
            return
        if not self.current_user or not self.check_origin():
            raise _refusal()
        await self.require(*self.needs)
        self.workspace = await self._workspaces(user_key(self.identity_provider, self.current_user))

    async def may(self, action: str, resource: str) -> bool:
        verdict = self.authorizer.is_authorized(self, self.current_user, action, resource)
        return bool(await ensure_async(verdict))

    async def require(self, *permissions: Permission) -> None:
        for action, resource in permissions:
            if not await self.may(action, resource):
                raise BridgeError(
                    "unauthorized",
                    f"This user may not {action} {resource} on this server.",
                    "Ask the server's administrator for that permission.",
                )

    def write_error(self, status_code: int, **kwargs: Any) -> None:
        error = kwargs.get("exc_info", (None, None))[1]
        if isinstance(error, BridgeError):
            self.set_status(protocol.ERROR_STATUS[error.code])
        elif status_code in (401, 403):
            error = _refusal()
        elif status_code == 405:
            error = bad_request("This route does not take that method.")
        else:
            error = bad_request("The request is malformed.") if status_code < 500 else internal()
        # Tornado has cleared the headers, and without these a page cannot read the error.
        if getattr(self, "_jupyter_current_user", None):
            self.set_cors_headers()
        self.set_header("Content-Type", "application/json")
        self.finish(dumps({"error": error.info(), **error.extra}))

    def log_exception(
        self,
        typ: type[BaseException] | None,
        value: BaseException | None,
        tb: TracebackType | None,
    ) -> None:
        # Tornado would log the whole URL, which may hold a token.
        if not isinstance(value, BridgeError | HTTPError):
            self.log.error("%s failed", self.request.path, exc_info=value)
