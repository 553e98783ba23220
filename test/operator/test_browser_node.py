"""relfc view against real agents, with a program in the place of the page."""

import threading
from contextlib import contextmanager

import numpy as np
import pytest
from lab import Lab
from page_client import PageClient, address_of
from scipy.spatial.distance import pdist
from support import ROOT, wait_for

pytestmark = [pytest.mark.ros, pytest.mark.wall_clock]


@contextmanager
def spinning(ros):
    """The test's robots run on while it waits for a frame."""
    is_over = threading.Event()
    thread = threading.Thread(target=ros.wait_for, args=(is_over.is_set, "the test's end"))
    thread.start()
    try:
        yield
    finally:
        is_over.set()
        thread.join()


def until(page, condition, what):
    return wait_for(lambda: condition(frame := page.frame()) and frame, what)


def reach(page, *states):
    return until(
        page, lambda frame: tuple(robot["state"] for robot in frame["robots"]) == states, str(states)
    )


def test_real_robots_are_drawn_armed_steered_stopped_and_cleared(ros, start, tmp_path):
    from geometry_msgs.msg import Twist

    lab = Lab(ros, start, tmp_path, control={"law": "displacement", "rate": 5, "max_speed": 0.5})
    for name in "abc":
        lab.robot(name)
    twists = ros.collect(Twist, "/formation/cmd_vel")
    with spinning(ros):
        page = PageClient(address_of(start("view", lab.path)))
        reach(page, *["DISARMED"] * 3)
        frame = until(page, lambda frame: len(frame["drawing"]["dots"]["estimates"]) == 6, "the estimates")
        drawn = np.array(list(frame["drawing"]["names"].values()))
        assert not frame["has_truth"] and pdist(drawn) == pytest.approx(pdist(lab.scenario.nominal), abs=0.02)

        page.send("arm", age=5)  # as if the network had held it up
        page.send("drive", [1, 0, 0, 0], age=5)
        assert not any(page.frame()["controls"]["order"] for _ in range(3)) and not twists
        page.send("arm")
        reach(page, *["ACTIVE"] * 3)
        wait_for(lambda: page.send("drive", [0, -0.5, 0, 0]) or twists, "a velocity")
        assert twists[0].linear.y == pytest.approx(-0.2)
        wait_for(lambda: twists[-1] == Twist(), "a velocity that is not renewed to end")

        page.send("stop", age=60)  # a stop is never too old
        page.send("arm")
        page.send("clear", age=1)  # it was made before that stop
        reach(page, *["STOPPED"] * 3)
        until(page, lambda frame: not frame["controls"]["is_repeating"], "the stop to be settled")
        assert reach(page, *["STOPPED"] * 3)["controls"]["confirmed"] == ["a", "b", "c"]
        page.send("clear")
        reach(page, *["DISARMED"] * 3)


@pytest.mark.slow
def test_a_robot_that_does_not_confirm_a_stop_is_named_and_the_doctor_says_why(ros, start, tmp_path):
    lab = Lab(ros, start, tmp_path)
    lab.robot("a")
    lab.agent("b")
    lab.base("b")
    with spinning(ros):
        page = PageClient(address_of(start("view", lab.path)))
        reach(page, "DISARMED", "DISARMED", "SILENT")
        page.send("stop")
        reach(page, "STOPPED", "STOPPED", "SILENT")
        controls = until(page, lambda frame: not frame["controls"]["is_repeating"], "its end")["controls"]
        assert (controls["order"], controls["confirmed"], controls["missing"]) == ("stop", ["a", "b"], ["c"])

        def found(frame):
            return {(each["code"], *each["robots"]) for each in frame["findings"] or ()}

        until(
            page, lambda frame: found(frame) >= {("missing_agent", "c"), ("silent_sensor", "b")}, "findings"
        )
    lab.sensor("b")
    with spinning(ros):
        until(page, lambda frame: ("silent_sensor", "b") not in found(frame), "a mended fault to go")


@pytest.mark.slow
def test_a_replay_is_shown_and_takes_no_command(ros, start):
    bag = ROOT / "test" / "compatibility" / "v1" / "bag"
    page = PageClient(address_of(start("replay", bag, "--rate", 0.05, "--view", "--no-viz")))
    page.send("arm")
    frame = until(
        page, lambda frame: frame["has_truth"] and frame["drawing"]["dots"]["estimates"], "a picture"
    )
    assert frame["controls"] is None and "REPLAYED" in {robot["state"] for robot in frame["robots"]}
    ros.wait_for(lambda: ros.node.count_publishers("/replay/swarm/truth"), "the graph")
    assert not any(topic.startswith("/formation") for topic, _ in ros.node.get_topic_names_and_types())
