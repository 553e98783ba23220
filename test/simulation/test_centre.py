"""The slow loop on the formation's centre, on wheels alone, and the pose that the swarm publishes."""

import math

import numpy as np
import pytest
from faulty import LAB, base_that_drives, fault, run, sections_of
from support import scenario_of

from relfc_ros.simulation.swarm import Swarm

FORMED = {"formation.start": LAB["formation"]["agents"], "simulation.start_sigma": 0, "heading.drift": 0}
FORMED |= {"sensor.range_sigma": 0.02, "sensor.bearing_sigma": 0.01, "disturbance.sigma": 0.002}
LEG = {
    "manoeuvre": [{"at": 2, "velocity": [0.1, 0]}, {"at": 12, "velocity": [0, 0]}],
    "simulation.duration": 24,
}


def travel(paths):
    return (paths[-1] - paths[0]).mean(axis=0)


def test_bases_that_are_slower_than_they_are_told_still_get_there():
    slow = base_that_drives(lambda linear: [0.8 * value for value in linear], robots=(0, 1, 2))
    assert travel(run(LAB, FORMED | LEG, tamper=slow).paths) == pytest.approx([1, 0], abs=0.04)
    unheld = run(LAB, FORMED | LEG | {"control.agreement": False}, tamper=slow)
    assert travel(unheld.paths)[0] < 0.9


def test_a_swarm_that_is_stopped_and_moved_does_not_drive_back():
    swarm = Swarm(
        scenario_of(
            **sections_of(
                LAB,
                FORMED
                | {
                    "control.obstacle_distance": 0.2,
                    "simulation.walls": [[[-2, -2], [3, -2], [3, 3], [-2, 3]]],
                },
            )
        )
    )
    world = swarm.environment.world
    for step in range(200):
        for robot in swarm.robots if step in (30, 70) else ():
            robot.agent.arm(step == 70)
        world.positions = world.positions + np.array([0.01, 0]) * (35 <= step < 65)
        swarm.step()
    assert world.positions.mean(axis=0) - np.mean(
        list(LAB["formation"]["agents"].values()), axis=0
    ) == pytest.approx([0.3, 0], abs=0.04)


def published(changes):
    swarm, poses = Swarm(scenario_of(**sections_of(LAB, changes))), []
    result = swarm.run(lambda moment: poses.append([step.formation for step in moment.steps]))
    return poses, result.paths


@pytest.mark.parametrize("edges", ["all", [["r1", "r2"], ["r2", "r3"]]])
def test_one_robot_gives_the_centres_way_since_the_arming_though_they_began_out_of_shape(edges):
    scattered = {"formation.start": LAB["formation"]["start"], "formation.edges": edges}
    poses, paths = published(FORMED | LEG | scattered)
    assert all(not any(row[1:]) for row in poses[20:])
    assert poses[-1][0].position == pytest.approx(complex(*travel(paths)), abs=0.05)
    assert poses[100][0].velocity == pytest.approx(0.1, abs=0.03)


def test_its_x_axis_is_forward_at_the_start_and_the_frame_turns_with_the_formation():
    moves = [{"at": 2, "velocity": [0.1, 0]}, {"at": 7, "velocity": [0, 0], "turn_rate": 0.1}]
    poses, paths = published(FORMED | {"control.heading": 0.2, "manoeuvre": moves, "simulation.duration": 12})
    pose = poses[-1][0]
    assert math.atan2(*travel(paths)[::-1]) == pytest.approx(0.2, abs=0.1)
    assert pose.position == pytest.approx(0.5, abs=0.06) and pose.yaw == pytest.approx(0.5, abs=0.02)


def test_the_next_robot_takes_over_and_one_that_restarts_goes_on_from_there():
    poses, paths = published(FORMED | LEG | fault("restart", "r1", 14, duration=4))
    assert [bool(pose) for pose in poses[170]] == [False, True, False]
    assert poses[170][1].position == pytest.approx(1.0, abs=0.06)
    assert poses[-1][0].position == pytest.approx(complex(*travel(paths)), abs=0.06) and not poses[-1][1]
