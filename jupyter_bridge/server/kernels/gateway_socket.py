"""A WebSocket to a kernel behind a gateway, with the Jupyter server's own credentials.

Jupyter's `GatewayKernelClient` will not do: it sends none on its socket, and it busy-waits.
"""

import asyncio
import contextlib
from typing import Any

from jupyter_client.session import Session
from jupyter_server.gateway.gateway_client import GatewayClient
from jupyter_server.utils import url_path_join
from tornado.escape import url_escape
from tornado.httpclient import HTTPClientError, HTTPRequest
from tornado.iostream import StreamClosedError
from tornado.websocket import WebSocketClientConnection, WebSocketError, websocket_connect

from .. import limits
from ..errors import BridgeError
from ..tasks import ignore_failure
from ..wire import dumps

NETWORK_ERRORS = (OSError, HTTPClientError, StreamClosedError, WebSocketError)

#: Seconds between pings, which reveal a connection that died without a word.
_PING = 30


async def dial(kernel: str, session: str) -> WebSocketClientConnection:
    """Raises one of `NETWORK_ERRORS`."""
    client: Any = GatewayClient.instance()
    url = url_path_join(client.ws_url, client.kernels_endpoint, url_escape(kernel), "channels")
    # The arguments are loaded each time, since that is when a token gets renewed.
    request = HTTPRequest(f"{url}?session_id={session}", **client.load_connection_args())
    dialing = asyncio.ensure_future(
        websocket_connect(request, ping_interval=_PING, max_message_size=limits.FRAME_BYTES)
    )
    try:
        return await asyncio.shield(dialing)
    except asyncio.CancelledError:
        # Tornado cannot call off a handshake, and the socket would stay open for ever.
        dialing.add_done_callback(_hang_up)
        raise


def nudge(socket: WebSocketClientConnection, session: Session, channel: str) -> None:
    """Make the kernel publish its status. A socket that has closed is for its reader to notice."""
    request = session.msg("kernel_info_request")
    request["header"]["date"] = request["header"]["date"].isoformat()
    with contextlib.suppress(WebSocketError):
        sent = socket.write_message(dumps({**request, "channel": channel}))
        sent.add_done_callback(ignore_failure)


def _hang_up(dialing: asyncio.Future[WebSocketClientConnection]) -> None:
    if not dialing.cancelled() and dialing.exception() is None:
        dialing.result().close()


def unreachable(error: Exception) -> BridgeError:
    """The error itself is not quoted, since it may hold the gateway's URL with a password."""
    if getattr(error, "code", None) in (401, 403):
        return BridgeError(
            "unauthorized",
            "The kernel gateway did not accept the Jupyter server's credentials.",
            "Check the server's GatewayClient.auth_token.",
        )
    return BridgeError(
        "timeout",
        "The Jupyter server cannot open a WebSocket to the kernel gateway.",
        "Check that the gateway runs, and the server's GatewayClient.url and ws_url.",
    )
