"""Serves the page, and talks to each open copy of it over a WebSocket. It imports no ROS.

The page's files are no secret. All that is known of the swarm, and every command, passes through the
WebSocket, which needs the token and refuses a page of another origin.
"""

import asyncio
import contextlib
import hmac
import json
import socket
import threading
import time
from collections.abc import Hashable
from pathlib import Path
from typing import Any, Protocol

import numpy as np
from plotly.offline import get_plotlyjs
from tornado import httpserver, ioloop, web, websocket

from relfc_ros.view.requests import Request, read_request

PAGE = Path(__file__).resolve().with_name("page")  # Tornado follows no links, as a symlink install has
_TICK = 0.05  # s
_LONGEST_REQUEST = 4096  # bytes
_GOING_AWAY, _BAD_DATA = 1001, 1007  # WebSocket's reasons to close
_HEADERS = {
    # Plotly styles its elements itself.
    "Content-Security-Policy": "default-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-cache",
}


class Controls(Protocol):
    """What carries out the pages' requests. It is called on the server's thread."""

    def obey(self, page: Hashable, request: Request) -> None: ...

    def forget(self, page: Hashable) -> None:
        """That page has gone."""

    def tick(self) -> None:
        """Called twenty times a second."""


class PageServer:
    """Runs on a thread of its own, so that drawing a large swarm cannot hold up a stop.

    A page asks for each frame once it has drawn the last, so a slow one never falls behind.
    Without `controls`, the pages can only watch.
    """

    def __init__(self, listener: socket.socket, token: str, controls: Controls | None) -> None:
        self.token, self.controls = token, controls
        self.pages: set[websocket.WebSocketHandler] = set()
        self.waiting: set[websocket.WebSocketHandler] = set()  # those that have asked for a frame
        self._loop = asyncio.new_event_loop()
        self._thread = threading.Thread(target=self._run, args=(listener, get_plotlyjs()), daemon=True)
        self._thread.start()

    def show(self, frame: dict[str, Any]) -> None:
        """Send a frame to the pages that wait for one. It may hold arrays, whose NaN becomes null."""
        self._loop.call_soon_threadsafe(self._send, json.dumps(frame, default=_listed, allow_nan=False))

    def close(self) -> None:
        """Tell the pages that this is a proper end, and stop."""
        self._loop.call_soon_threadsafe(self._end)
        self._thread.join()

    def _run(self, listener: socket.socket, plotly: str) -> None:
        asyncio.set_event_loop(self._loop)
        application = web.Application(
            [
                ("/socket", _Socket, {"server": self}),
                (r"/plotly\.js", _Script, {"text": plotly.encode()}),
                ("/(.*)", _File, {"path": str(PAGE), "default_filename": "index.html"}),
            ],
            websocket_max_message_size=_LONGEST_REQUEST,
            log_function=lambda _: None,  # or a log would hold the token
        )
        listener.setblocking(False)
        server = httpserver.HTTPServer(application, max_body_size=_LONGEST_REQUEST)
        self._loop.call_soon(server.add_sockets, [listener])
        if self.controls:
            self._loop.call_soon(ioloop.PeriodicCallback(self.controls.tick, 1000 * _TICK).start)
        self._loop.run_forever()
        server.stop()

    def _end(self) -> None:
        for page in list(self.pages):
            page.close(_GOING_AWAY)
        self._loop.stop()

    def _send(self, frame: str) -> None:
        while self.waiting:
            with contextlib.suppress(websocket.WebSocketClosedError):
                sent = self.waiting.pop().write_message(f'{{"now": {time.monotonic()}, "frame": {frame}}}')
                sent.add_done_callback(lambda future: future.cancelled() or future.exception())


class _Socket(websocket.WebSocketHandler):
    """Tornado's own `check_origin` refuses a page whose origin is not this server."""

    def initialize(self, server: PageServer) -> None:
        self._server = server

    def prepare(self) -> None:
        given = self.request.query_arguments.get("token", [b""])[0]
        if not hmac.compare_digest(given, self._server.token.encode()):
            raise web.HTTPError(403)

    def open(self, *_: str, **__: str) -> None:
        self.set_nodelay(True)
        self._server.pages.add(self)

    def on_message(self, message: str | bytes) -> None:
        try:
            request = read_request(message)
        except ValueError as error:
            self.close(_BAD_DATA, str(error))
            return
        if request.action == "next":
            self._server.waiting.add(self)
        elif self._server.controls:
            self._server.controls.obey(self, request)

    def on_close(self) -> None:
        self._server.pages.discard(self)
        self._server.waiting.discard(self)
        if self._server.controls:
            self._server.controls.forget(self)


class _Guarded(web.RequestHandler):
    def set_default_headers(self) -> None:
        for name, value in _HEADERS.items():
            self.set_header(name, value)


class _File(_Guarded, web.StaticFileHandler):
    def get_content_type(self) -> str:
        """Browsers run a module only if it is called JavaScript, and some systems call it plain text."""
        return "text/javascript" if self.path.endswith(".js") else super().get_content_type()


class _Script(_Guarded):
    def initialize(self, text: bytes) -> None:
        self._text = text

    def get(self) -> None:
        self.set_header("Content-Type", "text/javascript; charset=utf-8")
        self.write(self._text)


def _listed(values: Any) -> Any:
    rounded = np.round(values, 4)
    return np.where(np.isfinite(rounded), rounded, np.array(None)).tolist()
