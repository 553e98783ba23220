"""From the wanted velocity to a base's command."""

import math

import numpy as np
import pytest
from support import scenario_of

from relfc_ros.agent.behaviours.base import Intent
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.safety.reasons import Scope
from relfc_ros.agent.safety.velocity_filter import VelocityFilter
from relfc_ros.control.limits.base import Surroundings
from relfc_ros.control.pace import Aim
from relfc_ros.estimation.base import Estimate
from relfc_ros.sensing.laser import BlindSide

each_base = pytest.mark.parametrize("base", ["holonomic", "differential"])


class Drive:
    """Robot a's velocity filter, with the `pace` and `gives_way` of its last command."""

    def __init__(self, **sections):
        self.filter = VelocityFilter(scenario_of(**sections).plan("a"))

    def command(self, wanted, yaw, around, aim=None, scope=Scope.FORM):
        intent = Intent(State.ACTIVE, wanted, aim=aim)
        command, self.pace, self.gives_way = self.filter.apply(intent, scope, yaw, around)
        return command


def drive(**control):
    return Drive(control={"max_speed": 100, "safe_distance": 0} | control)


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
        assert limited.command(ahead, 0.0, among(), scope=Scope.STAND) == ([0, 0], [0, 0], 0)


@each_base
@pytest.mark.parametrize("angle", [2.0, math.pi, -2.0])
@pytest.mark.parametrize("is_blind", [False, True])
def test_a_base_that_may_not_back_up_turns_round_and_then_drives(base, angle, is_blind):
    """It cannot, or its laser does not see behind it."""
    changes = {"obstacle_distance": 0.2} if is_blind else {"reverse": False}
    robot = Drive(control={"drive": base, "rate": 20, **changes}, heading={"source": "odometry"})
    around = among()._replace(blind_sides=[BlindSide(math.pi, math.pi / 2)] * is_blind)
    wanted, yaw = 0.2 * np.array([math.cos(angle), math.sin(angle)]), 0.0
    for _ in range(100):
        command = robot.command(wanted, yaw, around)
        assert command.linear[0] >= 0
        yaw += command.turn_rate / 20
    np.testing.assert_allclose(command.velocity, wanted, atol=1e-3)


def test_a_robot_that_cannot_turn_is_blocked_by_its_blind_side():
    robot, back = drive(obstacle_distance=0.2), np.array([-0.2, 0])
    around = among()._replace(blind_sides=[BlindSide(math.pi, 1.0)])
    assert robot.command(back, 0.0, around, aim=Aim(np.zeros(2), back)) == ([0, 0], [0, 0], 0)
    assert robot.pace == 0


def test_an_autopilot_gets_its_velocity_along_its_odometrys_axes_whichever_way_it_faces():
    robot = Drive(
        control={"cmd_vel_frame": "odometry", "max_speed": 1}, robots={"a": {"heading_offset": math.pi / 2}}
    )
    command = robot.command(np.array([0.3, 0]), 2.5, among())
    np.testing.assert_allclose([command.velocity, command.linear], [[0.3, 0], [0, -0.3]], atol=1e-12)


def wall_at(x, reach=3.0):
    return among()._replace(points=np.c_[np.full(301, x), np.linspace(-reach, reach, 301)])


@pytest.mark.parametrize("clearance", [0.03, -0.03])
def test_a_wall_takes_no_share_of_the_barrier(clearance):
    """Twice the α h / 2 of a robot, and no sidestep."""
    ahead = np.array([0.5, 0])
    command = drive(obstacle_distance=0.2).command(
        ahead, 0.0, wall_at(0.22 + clearance), aim=Aim(0 * ahead, ahead)
    )
    np.testing.assert_allclose(command.velocity, [clearance / 0.15, 0], atol=2e-3)


@pytest.mark.parametrize("side", [1, -1])
def test_a_post_is_passed_on_its_nearer_side_but_a_wall_stops_the_formation(side):
    robot, ahead = drive(obstacle_distance=0.2), np.array([0.2, 0])
    post = wall_at(0.5, 0.1)
    post = post._replace(points=post.points - [0, 0.05 * side])
    assert side * robot.command(ahead, 0.0, post, aim=Aim(0 * ahead, ahead)).velocity[1] > 0.1
    assert robot.pace == 1 and robot.gives_way
    robot.command(ahead, 0.0, wall_at(0.22), aim=Aim(0 * ahead, ahead))
    assert robot.pace == 0


def test_a_parked_robot_backs_away_from_what_comes_too_near_if_it_may_move():
    robot, at_its_place = drive(obstacle_distance=0.2), Aim(np.zeros(2), None)
    assert robot.command(None, 0.0, wall_at(0.3), at_its_place).velocity == [0, 0]
    assert robot.command(None, 0.0, wall_at(0.15), at_its_place).velocity[0] < 0
    assert robot.command(None, 0.0, wall_at(0.15), at_its_place, Scope.STAND).velocity == [0, 0]


@each_base
@pytest.mark.parametrize("angle", [0.0, 0.7, -1.2])
def test_a_robot_gets_no_nearer_to_a_close_neighbour_of_which_it_has_only_the_range(base, angle):
    robot = Drive(
        control={"drive": base, "safe_distance": 0.4}, sensor={"kind": "range"}, heading={"shared": False}
    )
    toward, wanted = np.array([math.cos(angle), math.sin(angle)]), np.array([0.2, 0])

    def closing(distance):
        around = among()._replace(ranges=np.array([distance]), directions=0.8 * toward[None])
        return robot.command(wanted, 0.0, around).velocity @ toward

    assert closing(3.0) == pytest.approx(wanted @ toward)
    assert closing(0.9) <= 0
