"""From the wanted velocity to a base's command."""

import math

import numpy as np
import pytest
from support import scenario_of

from relfc_ros.control.drive import Drive
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.estimation.base import Estimate

each_base = pytest.mark.parametrize("base", ["holonomic", "differential"])


def drive(**control):
    return Drive(scenario_of(control=control).settings, 2, "a")


def among(*positions):
    return Surroundings(Estimate(np.reshape(positions, (-1, 2)), np.zeros((len(positions), 2, 2))))


def test_a_holonomic_base_gets_the_limited_velocity_in_its_own_frame():
    command = drive(max_speed=1).command(np.array([3.0, 4]), math.pi / 2, among())
    np.testing.assert_allclose(command.velocity, [0.6, 0.8])
    np.testing.assert_allclose(command.linear, [0.8, -0.6])


@pytest.mark.parametrize(
    ("wanted", "speed", "sense"), [([1, 1], 1, 1), ([1, -1], 1, -1), ([-1, 1], -1, -1), ([-1, -1], -1, 1)]
)
def test_a_differential_base_turns_its_nearer_end_toward_the_wanted_velocity(wanted, speed, sense):
    command = drive(drive="differential", max_turn_rate=0.5).command(np.array(wanted, float), 0.0, among())
    assert (command.linear, command.turn_rate) == ([speed, 0], 0.5 * sense)


def test_a_differential_base_does_not_drive_into_a_robot_while_it_turns_past_it():
    """The wanted velocity passes the robot safely, but its part along the body does not."""
    other = 0.5 * np.array([1, -1]) / math.sqrt(2)
    base = drive(drive="differential", safe_distance=0.5, max_speed=1)
    command = base.command(np.array([0.3, 0.4]), 0.0, among(other))
    assert command.linear[0] == pytest.approx(0, abs=1e-9)
    assert command.turn_rate > 0


@each_base
def test_the_speed_ramps_up_from_rest_also_after_a_stop(base):
    limited, ahead = drive(drive=base, max_acceleration=2, rate=10), np.array([1.0, 0])
    for _ in range(2):
        speeds = [limited.command(ahead, 0.0, among()).linear[0] for _ in range(6)]
        np.testing.assert_allclose(speeds, [0.2, 0.4, 0.6, 0.8, 1, 1])
        assert limited.stop() == ([0, 0], [0, 0], 0)
