"""The server, which talks to this machine's own page and to no other."""

import signal
import socket
import sys
import tempfile
import webbrowser
from dataclasses import dataclass
from pathlib import Path

import shiny
import uvicorn
from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from epartition.app.page import MOST_BYTES, TOO_LARGE, page
from epartition.app.session import Visit
from epartition.errors import InputError

_ADDRESS = "127.0.0.1"
# Shiny's own scripts need 'unsafe-inline' and 'unsafe-eval'. No other host is allowed for anything.
_POLICY = (
    "default-src 'self' data:; script-src 'self' 'unsafe-inline' 'unsafe-eval'; "
    "style-src 'self' 'unsafe-inline'; frame-ancestors 'none'; form-action 'none'"
)


@dataclass(frozen=True)
class LocalOnly:
    """Refuses what another site's page asks for, and uploads past the limit."""

    inner: ASGIApp
    port: int

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        """Pass a request on, or answer it with the reason why not."""

        async def send_with_policy(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message)["Content-Security-Policy"] = _POLICY
            await send(message)

        if (refusal := self._refusal(scope)) is None:
            await self.inner(scope, receive, send_with_policy)
        elif scope["type"] == "websocket":
            await send({"type": "websocket.close"})
        else:
            await refusal(scope, receive, send)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        hosts = [f"{name}:{self.port}".removesuffix(":80") for name in (_ADDRESS, "localhost")]
        own = f"http://{headers.get('host')}"
        if (
            headers.get("host") not in hosts
            or headers.get("origin", own) != own
            or headers.get("sec-fetch-site", "none") not in ("none", "same-origin")
        ):
            return PlainTextResponse(f"Type http://{hosts[0]} into the address bar.", 403)
        if "transfer-encoding" in headers or int(headers.get("content-length", 0)) > MOST_BYTES:
            return PlainTextResponse(TOO_LARGE, 413)
        return None


def _open_visit(inputs: shiny.Inputs, outputs: shiny.Outputs, session: shiny.Session) -> None:
    Visit(inputs, outputs, session)


def serve(port: int, *, browser: bool) -> None:
    """Run the app until it is interrupted; on any free port if `port` is 0."""
    try:
        listener = socket.create_server((_ADDRESS, port))
    except OSError as error:
        raise InputError(
            f"port {port} cannot be used ({error.strerror}); choose another with --port"
        ) from None
    port = listener.getsockname()[1]
    # These signals would otherwise end the process before the uploads are removed.
    for name in {"SIGTERM", "SIGHUP", "SIGBREAK"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: sys.exit(0))
    with listener, tempfile.TemporaryDirectory(prefix="epartition-") as folder:
        tempfile.tempdir = str(Path(folder).resolve())  # Shiny puts the uploads there
        config = uvicorn.Config(
            LocalOnly(shiny.App(page(), _open_visit), port),
            lifespan="off",
            log_level="error",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
            ws_max_size=2 * MOST_BYTES,
        )
        print(f"The app is at http://{_ADDRESS}:{port} . Press Ctrl-C here to end it.", flush=True)
        if browser:
            webbrowser.open(f"http://{_ADDRESS}:{port}")
        uvicorn.Server(config).run([listener])
