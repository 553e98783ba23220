"""Who may talk to the browser view, and what they may say."""

import re
import runpy
import socket
from http.client import HTTPConnection
from urllib.parse import urlsplit

import numpy as np
import pytest
from page_client import PageClient
from support import relfc, wait_for
from tornado.httpclient import HTTPClientError

from relfc_ros.errors import InputError
from relfc_ros.launcher.browser import ViewAddress
from relfc_ros.view.held_keys import LIFETIME, HeldKeys
from relfc_ros.view.server import PAGE, PageServer


class Recorder:
    def __init__(self):
        self.actions, self.gone = [], 0

    def obey(self, page, request):
        self.actions.append(request.action)

    def forget(self, page):
        self.gone += 1

    def tick(self):
        pass


@pytest.fixture
def server():
    listener = socket.create_server(("127.0.0.1", 0))
    server = PageServer(listener, "secret", Recorder())
    server.host = f"127.0.0.1:{listener.getsockname()[1]}"
    server.address = f"http://{server.host}/#secret"
    yield server
    server.close()


def get(server, path):
    connection = HTTPConnection(server.host)
    connection.request("GET", path)
    return connection.getresponse()


def test_the_page_with_its_token_commands_and_is_forgotten_when_it_dies(server):
    page = PageClient(server.address, Origin=f"http://{server.host}")
    page.send("arm")
    page.close()
    wait_for(lambda: server.controls.gone, "the connection's end")
    assert server.controls.actions == ["arm"]


@pytest.mark.parametrize("token", ["", "secre", "secrets", "SECRET", "%FF", "&token=secret"])
def test_a_wrong_token_is_refused(server, token):
    with pytest.raises(HTTPClientError, match="403"):
        PageClient(server.address, token)


@pytest.mark.parametrize(
    "origin", ["http://example.org", "null", "http://127.0.0.1:1", "http://{}.example.org"]
)
def test_another_origin_is_refused_even_with_the_token(server, origin):
    with pytest.raises(HTTPClientError, match="403"):
        PageClient(server.address, Origin=origin.format(server.host))


@pytest.mark.parametrize(
    "text",
    [
        "arm",
        "[]",
        "[" * 3000,
        '{"action": "fly"}',
        '{"action": ["arm"]}',
        '{"action": "arm", "made": NaN}',
        '{"action": "arm", "made": "now"}',
        '{"action": "drive", "value": [NaN, 0, 0, 0]}',
        '{"action": "drive", "value": [2, 0, 0, 0]}',
        '{"action": "drive", "value": [1]}',
        '{"action": "scale", "value": 0}',
        '{"action": "shape", "value": 1}',
    ],
    ids=lambda text: text[:50],
)
def test_a_malformed_request_ends_the_connection_and_does_nothing(server, text):
    page = PageClient(server.address)
    page.send_text(text)
    assert page.read() is None and not server.controls.actions


def test_a_frame_goes_only_to_a_page_that_asks_and_unknown_numbers_are_null(server):
    page = PageClient(server.address)
    page.send("next")
    wait_for(lambda: server.waiting, "the request")
    server.show({"points": np.array([[1.23456, np.nan, np.inf]])})
    assert page.read() == {"points": [[1.2346, None, None]]} and not server.waiting


def test_the_files_hold_no_secret_and_let_the_page_reach_nothing_else(server):
    for path in ["/", "/plotly.js", *(f"/{file.name}" for file in PAGE.iterdir())]:
        response = get(server, path)
        policy = response.headers["Content-Security-Policy"]
        assert (
            response.status == 200 and "default-src 'self'" in policy and "frame-ancestors 'none'" in policy
        )
        assert path == "/plotly.js" or not re.search(rb"secret|https?://|innerHTML", response.read())
    assert get(server, "/../server.py").status in (403, 404)


def test_the_page_is_found_behind_the_links_of_a_symlink_install(tmp_path):
    (tmp_path / "server.py").symlink_to(PAGE.with_name("server.py"))
    assert runpy.run_path(str(tmp_path / "server.py"))["PAGE"] == PAGE


def test_it_listens_on_the_loopback_with_a_new_token_each_time():
    first, second = (urlsplit(ViewAddress().url) for _ in range(2))
    assert first.hostname == "127.0.0.1" and len(first.fragment) >= 22 and first.fragment != second.fragment


def test_a_port_that_cannot_be_had_is_bad_input():
    taken = ViewAddress()
    for port, reason in ((urlsplit(taken.url).port, "in use"), (70000, "0-65535")):
        with pytest.raises(InputError, match=reason):
            ViewAddress(port=port)


def test_the_users_browser_is_given_the_address_and_none_of_the_libraries_of_ros(monkeypatch, tmp_path):
    browser, opened = tmp_path / "browser", tmp_path / "opened"
    browser.write_text(f'#!/bin/sh\necho "$1$LD_LIBRARY_PATH" > {opened}\n')
    browser.chmod(0o700)
    monkeypatch.setenv("BROWSER", str(browser))
    address = ViewAddress()
    address.open_browser()
    assert wait_for(lambda: opened.exists() and opened.read_text(), "the browser") == f"{address.url}\n"


def test_the_views_options_need_the_view():
    finished = relfc("up", "turtlebots", "--port", 8080)
    assert finished.returncode == 2 and "Add --view" in finished.stderr


def test_steering_ends_with_a_few_zeros_unless_it_is_renewed():
    keys, ahead = HeldKeys(), (1, 0, 0, 0)
    assert keys.to_send(0) is None
    keys.hold("page", ahead, 10)
    assert keys.to_send(10 + LIFETIME - 0.01) == ahead
    assert [keys.to_send(10 + LIFETIME) for _ in range(5)] == [(0, 0, 0, 0)] * 3 + [None] * 2
    keys.hold("page", ahead, 11)
    assert keys.to_send(12) is None  # the network held it up


def test_of_two_pages_the_later_steers_and_the_other_cannot_end_that():
    keys, ahead, left = HeldKeys(), (1, 0, 0, 0), (0, 1, 0, 0)
    keys.hold("first", ahead, 0)
    keys.hold("second", left, 0)
    keys.hold("first", ahead, 0.1)
    assert keys.to_send(0.1) == left
    keys.release("first")
    assert keys.to_send(0.2) == left
