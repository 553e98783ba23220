"""The page in headless Chromium, against real nodes. The simulator's truth says what it has done."""

import shutil

import numpy as np
import pytest
from live import Truth, state_of
from page_client import address_of
from support import PATIENCE, scenario_file

from relfc_ros.agent.broadcast import State
from relfc_ros.scenario.resolve import load_scenario

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock, pytest.mark.slow]

TRIANGLE = {"a": [0, 0], "b": [2, 0], "c": [1, 2]}
WAIT = PATIENCE / 4  # a page that has stalled lets go of its keys, and only a new try mends that
MARKUP = "<img src=x onerror=alert(1)>"
PHONE = {"viewport": {"width": 360, "height": 740}, "has_touch": True, "is_mobile": True}


class Session:
    """A simulated swarm with its view, and a browser that can reach nothing else."""

    def __init__(self, ros, start, folder, browser):
        from geometry_msgs.msg import Twist

        formation = {"agents": TRIANGLE, "shapes": {"line": {"agents": TRIANGLE | {"c": [4, 0]}}}}
        control = {"law": "displacement", "rate": 10, "max_speed": 0.5}
        path = scenario_file(
            folder, formation, f"{MARKUP}.yaml", control=control, disturbance={"sigma": 0.001}
        )
        self.up = start("up", path, "--view", "--duration", "inf", "--no-viz", "--agents-per-process", 3)
        self.ros, self.address, self._browser = ros, address_of(self.up), browser
        self.twists = ros.collect(Twist, "/formation/cmd_vel")
        self.truth, self.states = Truth(ros, load_scenario(path)), [state_of(ros, name) for name in TRIANGLE]
        self.requests, self.errors = [], []

    def open(self, address=None, **options):
        page = self._browser.new_context(**options).new_page()
        page.set_default_timeout(1000 * WAIT)
        for event in ("request", "websocket"):
            page.on(event, lambda request: self.requests.append(request.url))
        page.on("pageerror", lambda error: self.errors.append(error))
        page.on("console", lambda note: note.type == "error" and self.errors.append(note.text))
        page.goto(address or self.address)
        return page

    def wait_for(self, condition, what):
        return self.ros.wait_for(condition, what, WAIT)

    def reach(self, state):
        self.wait_for(lambda: all(each() == state for each in self.states), state.name)

    def motion(self, duration):
        """How far the swarm's centre goes in that time."""
        self.truth.run(0.1)
        centres = self.truth.run(duration).mean(axis=1)
        return centres[-1] - centres[0]

    def assert_moves(self, direction):
        self.wait_for(lambda: self.motion(1) @ direction > 0.1, "the swarm to move")

    def assert_halts(self):
        self.wait_for(lambda: not (self.twists[-1].linear.x or self.twists[-1].linear.y), "zeros")
        self.truth.run(1)
        sent = len(self.twists)
        assert np.linalg.norm(self.motion(1.5)) < 0.05 and len(self.twists) == sent


@pytest.fixture
def session(ros, start, tmp_path):
    chromium = shutil.which("chromium") or pytest.skip("chromium is not installed")
    flags = ["--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1", "--enable-unsafe-swiftshader"]
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield Session(ros, start, tmp_path, playwright.chromium.launch(executable_path=chromium, args=flags))


def test_the_page_shows_steers_and_stops_a_swarm(session):
    page, truth = session.open(), session.truth
    truth.until_formed(0.05, within=60)
    page.wait_for_selector("#error-value:text-matches('^0\\\\.0')")
    errors = page.evaluate("document.getElementById('error-chart').data[0].y")
    assert max(filter(None, errors)) > 0.3  # it saw the swarm form
    labels = page.evaluate("document.getElementById('scene').data.at(-2)")
    assert labels["text"] == ["a", "b", "c"]
    assert np.transpose([labels["y"], labels["x"]]) == pytest.approx(truth.positions(-1)[0], abs=0.2)
    assert page.inner_text("#title") == f"{MARKUP}.yaml" and not page.locator("img").count()

    page.keyboard.down("ArrowUp")
    session.assert_moves((1, 0))
    page.keyboard.up("ArrowUp")
    session.assert_halts()

    page.keyboard.down("a")
    session.assert_moves((0, 1))
    page.evaluate("dispatchEvent(new Event('blur'))")  # a headless page never loses the focus by itself
    page.keyboard.down("a")  # the key's own repeat
    session.assert_halts()
    page.keyboard.up("a")

    page.click("text=line")
    page.click("#smaller")
    session.wait_for(
        lambda: abs(np.ptp(truth.positions(-1)[0], axis=0) - (3.6, 0)).max() < 0.1, "a short line"
    )

    page.click("#stop")
    session.reach(State.STOPPED)
    page.wait_for_selector("#status:has-text('Confirmed by a, b, c')")
    page.click("#clear")
    session.reach(State.DISARMED)
    page.click("#arm")
    session.reach(State.ACTIVE)
    page.wait_for_selector("#steering:not([disabled])")
    page.keyboard.press("Space")  # which must not press Arm, although that has the focus
    session.reach(State.STOPPED)
    page.click("#clear")
    page.click("#arm")
    session.reach(State.ACTIVE)
    page.wait_for_selector("#steering:not([disabled])")

    page.keyboard.down("s")
    session.assert_moves((-1, 0))
    page.close()
    session.assert_halts()

    assert "lacks its token" in session.open(session.address.partition("#")[0]).inner_text("#status")

    phone = session.open(**PHONE)
    phone.wait_for_selector("#steering:not([disabled])")
    assert phone.evaluate("document.documentElement.scrollWidth") == 360
    box, finger = phone.get_by_label("Right", exact=True).bounding_box(), phone.context.new_cdp_session(phone)
    touch = {"x": box["x"] + 20, "y": box["y"] + 20}
    finger.send("Input.dispatchTouchEvent", {"type": "touchStart", "touchPoints": [touch]})
    session.assert_moves((0, -1))
    finger.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})
    session.assert_halts()
    phone.tap("#dimension")
    phone.wait_for_selector("#scene canvas")

    host = session.address.split("/")[2]
    assert {url.split("/")[2] for url in session.requests} == {host} and not session.errors
    session.up.process.terminate()
    phone.wait_for_selector("body.offline #status:has-text('The view has ended')")
    assert phone.is_disabled("#stop") and session.up.finish() == 0


def test_the_page_lets_a_robot_leave_join_and_be_followed(session):
    page = session.open()
    page.wait_for_selector("#members:not([disabled])")
    page.select_option("#member", "b")
    page.click("#leave")
    session.wait_for(lambda: session.states[1]() == State.DISARMED, "b to leave")
    page.wait_for_selector("#status:has-text('2 of 2 robots armed, b out')")
    assert page.is_disabled("#follow") and "not in the formation" in page.inner_text("#robots")
    page.click("#join")
    session.reach(State.ACTIVE)
    page.click("#follow")
    page.wait_for_selector("#status:has-text('following b')")
    page.click("#follow[aria-pressed=true]")
    page.wait_for_selector("#follow[aria-pressed=false]")
    assert not session.errors


def test_a_click_sends_the_swarm_there_a_drag_does_not_and_a_key_ends_the_trip(session):
    page, truth = session.open(), session.truth
    truth.until_formed(0.05, within=60)
    page.wait_for_selector("#trip:has-text('Click on the picture')")
    page.click("#zoom-out")  # which also makes the view stand

    def pixel(place):
        """By Plotly's own conversion, which the page does not use."""
        return page.evaluate(
            """([x, y]) => {
              const plot = document.getElementById("scene"), box = plot.getBoundingClientRect();
              const { xaxis, yaxis } = plot._fullLayout;
              return [box.left + xaxis._offset + xaxis.d2p(y), box.top + yaxis._offset + yaxis.d2p(x)];
            }""",
            place.tolist(),
        )

    truth.run(1)
    goal = truth.positions(-1)[0].mean(axis=0) + np.array([0.8, -1.5])
    page.mouse.move(*pixel(goal))
    page.mouse.down()
    page.mouse.move(*pixel(goal + 0.3), steps=3)
    page.mouse.up()
    assert np.linalg.norm(session.motion(2)) < 0.05
    page.mouse.click(*pixel(goal))
    page.wait_for_selector("#legend >> text=path")
    page.wait_for_selector("#trip:has-text('Arrived')")
    session.wait_for(
        lambda: abs(truth.positions(-1)[0].mean(axis=0) - goal).max() < 0.15, "the truth to agree"
    )
    star = page.evaluate("document.getElementById('scene').data.find((each) => each.name === 'goal')")
    assert (*star["y"], *star["x"]) == pytest.approx(goal, abs=0.15)

    page.mouse.click(*pixel(goal + np.array([0, 4])))
    session.assert_moves((0, 1))
    page.keyboard.press("s", delay=300)
    page.wait_for_selector("#trip:has-text('The trip ended: the formation was steered by hand')")
    session.wait_for(lambda: session.twists, "the key")
    session.assert_halts()
    assert not session.errors
