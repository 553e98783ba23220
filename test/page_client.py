"""A program in the place of the browser view's page."""

import asyncio
import json
import re
import time
from urllib.parse import urlsplit

from support import PATIENCE, wait_for
from tornado.httpclient import HTTPRequest
from tornado.websocket import websocket_connect


def address_of(command):
    """The address that a relfc in the background has printed."""
    return wait_for(lambda: re.search(r"View: (\S+)", command.stderr), "the view's address")[1]


class PageClient:
    """Raises tornado's HTTPClientError if it is refused."""

    def __init__(self, address, token=None, **headers):
        parts, self._loop = urlsplit(address), asyncio.new_event_loop()
        url = f"ws://{parts.netloc}/socket?token={parts.fragment if token is None else token}"
        request = HTTPRequest(url, headers=headers, request_timeout=PATIENCE)
        self._socket = self._run(lambda: websocket_connect(request))

    def send(self, action, value=None, age=0.0):
        self.send_text(json.dumps({"action": action, "value": value, "made": time.monotonic() - age}))

    def send_text(self, text):
        self._run(lambda: self._socket.write_message(text))

    def read(self):
        """The next frame, or None if the server has closed the connection."""
        text = self._run(self._socket.read_message)
        return text and json.loads(text)["frame"]

    def frame(self):
        self.send("next")
        return self.read()

    def close(self):
        self._socket.stream.socket.shutdown(2)  # with no goodbye, as when a browser dies

    def _run(self, start):
        async def wait():
            return await asyncio.wait_for(start(), PATIENCE)

        return self._loop.run_until_complete(wait())
