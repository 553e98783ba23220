"""Each file of `relfc init` works as it is written, or the doctor names the line to change."""

from contextlib import ExitStack

import numpy as np
import pytest

from relfc_ros.agent.broadcast import State

pytestmark = [pytest.mark.ros, pytest.mark.slow]

WATCH = 8  # s, for a doctor that is to find a fault


@pytest.fixture
def lab_of(tmp_path):
    from stock.lab import open_lab

    with ExitStack() as stack:
        yield lambda *arguments, **options: stack.enter_context(open_lab(tmp_path, *arguments, **options))


@pytest.mark.parametrize(  # `python -m bench stock` has every base with every sensor
    ("base", "sensor"), [("turtlebot3", "apriltag"), ("turtlebot4", "aruco"), ("turtlebot3_waffle", "laser")]
)
def test_the_file_works_as_it_is_written(lab_of, base, sensor):
    lab = lab_of(base, sensor, 2)
    assert lab.faults() == {}
    lab.arm()
    assert lab.until_formed(0.08, within=60)


@pytest.mark.wall_clock
def test_the_doctor_names_the_line_to_change_for_a_detector_that_is_not_remapped(lab_of):
    faults = lab_of("turtlebot4", "apriltag", 2, detector={"tf": "/tf"}).faults(WATCH)
    assert faults.keys() == {"tag_topic"}
    for words in ("oakd_rgb_camera_optical_frame", "-r /tf:=tf", "`bridge.topic: /tf`"):
        assert words in faults["tag_topic"]


@pytest.mark.wall_clock
def test_a_sign_of_life_does_not_hide_tags_under_another_frame(lab_of, monkeypatch):
    from stock.bases import Burger

    monkeypatch.setattr(Burger, "camera", ("camera", "default_cam", 0.07, 1.08))
    faults = lab_of("turtlebot3", "apriltag", 2).faults(WATCH)
    assert (
        faults.keys() == {"tag_frame"} and "default_cam, which is not `bridge.frame`" in faults["tag_frame"]
    )


@pytest.mark.wall_clock
def test_a_detector_with_its_stock_size_is_found_out_and_stops_the_swarm(lab_of):
    lab = lab_of("turtlebot3", "apriltag", 3, detector={"parameters": {"size": 0.173}})
    lab.relfc("arm", "--timeout", WATCH)
    lab.run(15)
    faults = lab.faults(WATCH)
    assert faults.keys() == {"tag_size"} and any(
        f" {share}% of the size" in faults["tag_size"] for share in range(64, 76)
    )
    assert not any(each.command.any() for each in lab.bases) and lab.closest > 1.5


def test_drones_are_sent_zeros_until_they_are_offboard_and_hover_on_through_a_stop(lab_of):
    from stock.lab import offboard_in_turn

    lab = lab_of("mavros", "uvdar", 3)
    assert offboard_in_turn(lab, (3, 10, 30))
    assert lab.until_formed(0.5, within=60) and lab.closest > 2
    first, second, _ = lab.bases
    first.asks = False  # its pilot takes it back
    lab.run(3)
    assert lab.heard["r1"].state == State.WAITING and not first.command.any()
    assert lab.doctor()["not_obeyed"]["robots"] == ["r1"]
    assert not any(State.FAULT in states for states in lab.states.values())
    assert lab.relfc("stop")[0] == 0
    lab.run(3)
    counts = [len(each.commands) for each in lab.bases]
    lab.run(3)
    assert np.subtract([len(each.commands) for each in lab.bases], counts) == pytest.approx(
        [0, 30, 30], abs=2
    )
    assert (second.mode, second.failsafes, second.command.any()) == ("OFFBOARD", 0, False)
    assert lab.relfc("arm", "--off")[0] == 0
    lab.run(3)
    assert second.mode == "POSCTL"


@pytest.mark.wall_clock
def test_drones_on_one_mavlink_bus_are_refused_arming(lab_of):
    lab = lab_of("mavros", "motion_capture", 3, systems=(1, 2, 1))
    assert lab.relfc("arm", "--timeout", WATCH)[0] == 1
    assert [lab.states[name] for name in ("r1", "r3")] == [{State.DISARMED}] * 2
    assert lab.heard["r2"].state == State.WAITING
    finding = lab.doctor(WATCH)["shared_bus"]
    assert finding["robots"] == ["r1", "r3"] and "`tgt_system`" in finding["remedy"]
