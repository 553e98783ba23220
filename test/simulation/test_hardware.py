"""The errors of `simulation.hardware`, measured from what the simulator gives out."""

import math

import numpy as np
import pytest
from support import SQUARE, scenario_of

from relfc_ros.errors import InputError
from relfc_ros.simulation.environment import Environment
from relfc_ros.simulation.swarm import Swarm

ROW = {"agents": {"a": [0, 0], "b": [1, 0], "c": [2, 0]}, "edges": "all"}
EXACT = {"kind": "range_bearing", "range_sigma": 1e-4, "bearing_sigma": 1e-5, "frame": "body"}


def scenario(formation=SQUARE, sensor=EXACT, **simulation):
    return scenario_of(
        formation | {"start": formation["agents"]},
        sensor=sensor,
        control={"law": "displacement", "rate": 10},
        disturbance={"sigma": 0},
        simulation={"start_sigma": 0} | simulation,
    )


def drive(environment, seconds, speed=0.0, turn_rate=0.0):
    for _ in range(round(10 * seconds)):
        for robot in range(len(environment.world.positions)):
            environment.world.obey(robot, [speed, 0.0], turn_rate)
        environment.advance()


def heading_errors(world):
    reported = np.array([world.attitude(robot).rpy[2] for robot in range(len(world.yaws))])
    return np.angle(np.exp(1j * (reported - world.yaws)))


def test_typical_robots_are_put_down_within_two_degrees_and_drift_up_to_three_a_minute():
    placed, drifted = [], []
    for run in range(6):
        environment = Environment(scenario(hardware="typical"), run)
        placed.append(heading_errors(environment.world))
        drive(environment, 60)
        drifted.append(heading_errors(environment.world) - placed[-1])
    assert 1.5 < np.degrees(np.abs(placed).max()) <= 2
    assert 2.2 < np.degrees(np.abs(drifted).max()) <= 3


def test_robots_can_start_with_their_cameras_facing_the_centre():
    sensor = EXACT | {"field_of_view": 0.2, "mount": {"rpy": [0, 0, 1.0]}}
    seen = Environment(scenario(sensor=sensor, hardware="typical", facing_centre=True)).sense()
    assert [each.neighbours for each in seen] == [["c"], ["d"], ["a"], ["b"]]


def test_turns_and_speeds_are_off_by_their_shares():
    environment = Environment(scenario(turn_error=0.01, speed_error=0.03))
    start = environment.world.positions
    drive(environment, 5, speed=0.2)
    assert abs(np.linalg.norm(environment.world.positions - start, axis=1) - 1) == pytest.approx([0.03] * 4)
    drive(environment, 5, turn_rate=1.0)
    assert abs(heading_errors(environment.world)) == pytest.approx([0.05] * 4)


def test_a_typical_camera_has_one_scale_error_and_does_not_see_through_robots():
    seen = Environment(scenario(ROW, hardware="typical")).sense()
    assert [each.neighbours for each in seen] == [["b"], ["a", "c"], ["b"]]
    first, second = seen[1].values[:, 0]
    assert first == pytest.approx(second, abs=1e-3) and 1e-3 < abs(first - 1) <= 0.05
    assert Environment(scenario(ROW, hardware="typical", occlusion=False)).sense()[0].neighbours == ["b", "c"]


def test_typical_uwb_has_a_bias_for_each_pair_and_more_long_ranges_when_blocked():
    environment = Environment(scenario(ROW, {"kind": "range", "range_sigma": 1e-4}, hardware="typical"))
    readings = [environment.sense() for _ in range(1500)]
    errors = np.array([[*a.values[:, 0], b.values[0, 0]] for a, b, _ in readings]) - [1, 2, 1]
    biases = np.median(errors, axis=0)
    assert ((biases > 0.1) & (biases < 0.4)).all() and biases[0] == pytest.approx(biases[2], abs=1e-3)
    assert (errors - biases > 0.29).mean(axis=0) == pytest.approx([0.03, 0.15, 0.03], abs=0.02)


def test_a_typical_camera_is_late_and_silent_when_it_sees_nobody():
    swarm = Swarm(scenario(hardware="typical"))
    now = [swarm.step().time for _ in range(3)][-1]
    assert swarm.robots[0].agent.world.sight.last_reports[0] == pytest.approx(now - 0.1)
    swarm = Swarm(scenario(sensor=EXACT | {"max_range": 0.1}, hardware="typical"))
    for _ in range(3):
        swarm.step()
    assert swarm.robots[0].agent.world.sight.last_reports[0] == -math.inf


def test_the_faults_of_one_robot():
    faults = [
        {"robot": "a", "kind": "stall", "at": 0},
        {"robot": "b", "kind": "carried", "at": 0, "velocity": [0, 0.5]},
        {"robot": "c", "kind": "odometry_reset", "at": 2},
        {"robot": "d", "kind": "frozen_driver", "at": 1},
    ]
    environment = Environment(scenario(faults=faults))
    world, start, before = environment.world, environment.world.positions, environment.sense()[3]
    drive(environment, 2, speed=0.2, turn_rate=0.5)
    assert (world.positions - start)[:2] == pytest.approx(np.array([[0, 0], [0, 1]]))
    assert world.attitude(2).rpy[2] == pytest.approx(0, abs=1e-9)
    after = environment.sense()[3]
    assert (after.values == before.values).all() and after.stamp == pytest.approx(before.stamp + 2)


@pytest.mark.parametrize(
    ("simulation", "message"),
    [
        ({"hardware": "real"}, "typical"),
        ({"pair_bias": [0.4, 0.1]}, "least first"),
        ({"faults": [{"robot": "a", "kind": "carried", "at": 0}]}, "needs it"),
        ({"faults": [{"robot": "a", "kind": "carried", "at": 0, "velocity": [0, 0, 1]}]}, "2 components"),
        ({"faults": [{"robot": "a", "kind": "stall", "at": 0, "size": 1}]}, "does not use it"),
        ({"faults": [{"robot": "a", "kind": "range_scale", "at": 0, "size": 0}]}, "positive factor"),
    ],
)
def test_a_bad_setting_is_explained(simulation, message):
    with pytest.raises(InputError, match=message):
        scenario(**simulation)
