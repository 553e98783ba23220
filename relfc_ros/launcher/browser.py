"""Prepares the browser view: its listening socket, its token and its node. It imports no ROS.

The starter opens the socket, so that a port in use is refused before any robot starts. The token reaches the
node in its environment, since a parameter could be read from the network.
"""

import importlib.util
import ipaddress
import os
import secrets
import socket
import subprocess
import sys

from relfc_ros.errors import InputError, RunError, missing_library
from relfc_ros.launcher.node_specs import NodeSpec, scenario_parameters
from relfc_ros.scenario.scenario import Scenario

LOOPBACK = "127.0.0.1"
_HANDOVER = "_RELFC_VIEW"
_DESKTOPS = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")  # without one, Python would start a text browser


class ViewAddress:
    """Where the page is served. Port 0 is any that is free."""

    def __init__(self, host: str = LOOPBACK, port: int = 0) -> None:
        for library in ("tornado", "plotly"):
            if importlib.util.find_spec(library) is None:
                raise missing_library(library)
        try:
            family = socket.AF_INET6 if ":" in host else socket.AF_INET
            self._listener = socket.create_server((host, port), family=family)
        except (OSError, OverflowError, TypeError) as error:
            reason = str(getattr(error, "strerror", error)).partition(" (while")[0].rstrip(".")
            raise InputError(
                f"the view cannot listen on {host!r}, port {port}: {reason}. "
                "Give --host an address of this machine, and --port a free port."
            ) from None
        self._token = secrets.token_urlsafe(18)

    @property
    def is_private(self) -> bool:
        """Whether only this machine can reach it."""
        return ipaddress.ip_address(self._listener.getsockname()[0]).is_loopback

    @property
    def url(self) -> str:
        """The token is in the fragment, which a browser sends to nobody by itself."""
        host, port = self._listener.getsockname()[:2]
        if ipaddress.ip_address(host).is_unspecified:
            host = socket.gethostname()
        return f"http://{f'[{host}]' if ':' in host else host}:{port}/#{self._token}"

    def node(self, scenario: Scenario, title: str, prefix: str, is_essential: bool) -> NodeSpec:
        """The node that serves the page. `prefix` is that of a replay's topics."""
        return NodeSpec(
            "browser_view",
            prefix.strip("/"),
            scenario_parameters(scenario) | {"title": title, "prefix": prefix},
            is_essential,
            module="relfc_ros.operator.browser.node",
            environment={_HANDOVER: f"{self._listener.fileno()} {self._token}"},
            sockets=(self._listener,),
        )

    def open_browser(self) -> None:
        """Open the page in the user's browser, if this is a desktop. It outlives us, and Ctrl-C spares it."""
        if not any(map(os.environ.get, _DESKTOPS)):
            return
        # ROS's libraries are not for the browser, and without -S the wheels would add theirs again.
        environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
        quiet = subprocess.DEVNULL
        command = [sys.executable, "-I", "-S", "-m", "webbrowser", "-t", self.url]
        subprocess.Popen(
            command, env=environment, stdin=quiet, stdout=quiet, stderr=quiet, start_new_session=True
        )


def inherited_listener() -> tuple[socket.socket, str]:
    """In the node's process: the listening socket and the token."""
    if _HANDOVER not in os.environ:
        raise RunError("start it with relfc view.")
    descriptor, token = os.environ[_HANDOVER].split()
    return socket.socket(fileno=int(descriptor)), token
