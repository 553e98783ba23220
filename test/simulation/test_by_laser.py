"""Simulated swarms that find each other by laser, with other filters, sensors and faults."""

import math

import pytest
from faulty import fault, run, sections_of
from support import scenario_of

from relfc_ros.agent import status
from relfc_ros.agent.broadcast import State
from relfc_ros.errors import InputError

CAMERA = {"kind": "range_bearing", "frame": "body", "field_of_view": 1.08}
SHORT = {"manoeuvre": None, "simulation.duration": 8}


def knows_all(outcome):
    agents = outcome.agents.values()
    return not outcome.alarms and all(
        all(agent.world.links.usable) and agent.state >= State.JOINING for agent in agents
    )


@pytest.mark.parametrize(
    "changes",
    [
        {"estimator.kind": "mle"},
        {"estimator.kind": "crkf"},
        {"heading.source": "imu", "estimator.kind": "jrkf"},
        {"formation.agents": {"r1": [0, 0], "r2": [1, 0]}, "control.drive": "holonomic"},
        {"sensor": None, "sensors": {"scan": {"kind": "laser"}, "uwb": {"kind": "range"}}},
        {
            "sensor": None,
            "sensors": {"scan": {"kind": "laser"}, "camera": CAMERA},
            "robots": {
                "r2": {"sensors": ["scan"]},
                "r3": {"sensors": ["scan"]},
                "r4": {"sensors": ["camera"]},
            },
        },
    ],
    ids=["mle", "crkf", "a compass", "two holonomic", "with radios", "with cameras"],
)
def test_all_come_to_know_all(changes):
    outcome = run("lasers", SHORT | changes)
    assert knows_all(outcome) and outcome.summary["estimation_error"] < 0.15


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["restart", "odometry_reset"])
def test_a_robot_that_begins_afresh_is_named_again(kind):
    outcome = run("lasers", SHORT | {"simulation.duration": 32} | fault(kind, "r2", 18))
    assert knows_all(outcome) and outcome.summary["formation_error"] < 0.1


def test_wide_robots_keep_their_distance_before_they_know_each_other():
    changes = {"formation.agents": {"r1": [0, 0], "r2": [1.5, 0]}, "control.safe_distance": 0.6}
    changes |= {"formation.start": {"r1": [0, 0], "r2": [0.66, 0]}, "simulation.start_sigma": 0}
    changes |= {
        "simulation.walls": [[[-0.4, -2], [-0.4, 2]], [[1.05, -2], [1.05, 2]]],
        "simulation.posts": None,
    }
    outcome = run("lasers", SHORT | changes | {"simulation.placement_error": 0, "control.reverse": False})
    assert outcome.summary["min_distance"] > 0.59


def test_a_radio_that_is_nearly_two_seconds_late_will_do():
    agents = run("lasers", SHORT | {"link.delay": 1.8, "simulation.duration": 14}).agents
    assert all(all(agent.world.links.usable) for agent in agents.values())


def test_a_healthy_swarm_has_no_warning():
    agents = run("lasers", SHORT | {"simulation.duration": 18}).agents
    assert not any(map(status.warnings, agents.values()))


def test_robots_that_cannot_find_each_other_say_so():
    changes = {
        "formation.agents": {"r1": [0, 0], "r2": [1, 0]},
        "formation.start": {"r1": [-1, 0], "r2": [1, 0]},
    }
    changes |= {
        "simulation.start_sigma": 0,
        "simulation.walls": [[[0, -9], [0, 9]]],
        "simulation.posts": None,
    }
    outcome = run("lasers", SHORT | changes)
    assert "has not shown it which blob is r2" in outcome.warnings["unnamed r1"]


def test_a_pair_that_one_or_two_rays_meet_drives_through_an_empty_hall():
    changes = {
        "formation.agents": {"r1": [0, 0], "r2": [2, 0]},
        "sensor.diameter": 0.063,
        "simulation.duration": 35,
    }
    changes |= {
        "simulation.walls": None,
        "simulation.posts": None,
        "manoeuvre": [{"at": 20, "velocity": [0.15, 0]}],
    }
    paths = run("lasers", changes).paths
    assert math.dist(paths[200].mean(axis=0), paths[-1].mean(axis=0)) == pytest.approx(0.15 * 15, abs=0.15)


def test_a_laser_that_never_sends_a_scan_is_named_and_nobody_searches_for_its_robot():
    changes = {"formation.agents": {"r1": [0, 0], "r2": [1, 0]}, "simulation.duration": 18}
    outcome = run("lasers", SHORT | changes | fault("dead_laser", "r2"))
    assert "no scan r2" in outcome.warnings and "unplaced r2" not in outcome.warnings
    assert outcome.moved().max() < 0.4


def test_a_shape_that_is_too_wide_for_lasers_gets_a_notice():
    (notice,) = scenario_of(
        {"agents": {"a": [0, 0], "b": [4, 0]}}, sensor={"kind": "laser"}, control={"law": "displacement"}
    ).notices
    assert "4 m from the nearest" in notice


def test_the_sensor_brings_its_laser_and_all_links_and_no_shared_heading():
    scenario = scenario_of({"shape": "circle", "count": 6}, sensor={"kind": "laser"})
    settings = scenario.settings
    assert (
        settings.control.obstacle_distance
        and not settings.heading.shared
        and len(scenario.design.edges) == 15
    )


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"sensor.mount.position": [0.1, 0]}, "sensor.mount: .*`laser.mount`"),
        ({"robots.r2.tag": [0.1, 0]}, "robots.r2.tag: .*`laser.mount`"),
        ({"sensor.field_of_view": 3}, "`laser.blind`"),
        ({"sensor.kind": "range_bearing"}, "sensor.diameter: .*`kind: laser`"),
        ({"control.obstacle_distance": 0}, "must also keep clear"),
        (
            {
                "bridge": {
                    "kind": "tf",
                    "frame": "{robot}",
                    "axes": "flu",
                    "ids": {f"x{n}": f"r{n}" for n in range(1, 5)},
                }
            },
            "a laser needs none",
        ),
        ({"formation.agents": {"r1": [0, 0, 0], "r2": [1, 0, 0]}, "control.drive": "holonomic"}, "only 2-D"),
        ({"sensor": None, "sensors": {"a": {"kind": "laser"}, "b": {"kind": "laser"}}}, "one laser"),
        ({"robots.r2.sensors": []}, "r2 cannot be placed"),
        (fault("covered", "r1"), "dead_laser, dark_laser, turned_laser"),
    ],
)
def test_what_does_not_go_with_a_laser_is_refused(changes, words):
    with pytest.raises(InputError, match=words):
        scenario_of(**sections_of("lasers", SHORT | changes))
