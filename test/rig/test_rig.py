"""The rig itself, against geometry."""

import ast
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

pytest.importorskip("mujoco", reason='MuJoCo is not installed: pip install ".[dev]"')

from rig import NAMES, SQUARE
from rig.feeds import Feed
from rig.hardware import Hardware
from rig.in_process import InProcess
from rig.measures import formation_error
from rig.model import TIME_STEP
from rig.sensors import camera, uwb
from rig.world import World

ALONE = {"a": (0, 0)}
ROW = {"a": (0, 0), "b": (1, 0), "c": (2, 0), "d": (0, 1)}
WALL = '<geom type="box" pos="0.6 0 0.2" size="0.1 0.3 0.2"/>'


def world_of(starts, obstacles="", **errors):
    return World(starts, Hardware.ideal(starts).override(**errors), obstacles)


def drive(world, seconds, **commands):
    """Repeat each robot's (speed, turn rate) for this long."""
    for _ in range(round(seconds / TIME_STEP)):
        for name, command in commands.items():
            world.bases[name].command(*command)
        world.step()


def move(world, seconds, **commands):
    """Drive, and come to rest."""
    drive(world, seconds, **commands)
    drive(world, 0.5, **dict.fromkeys(commands, (0, 0)))


def odometry_pose(world, name="a"):
    return world.bases[name].odometry(world.time)[1:4]


@pytest.fixture
def random():
    return np.random.default_rng(0)


@pytest.mark.parametrize(
    ("command", "pose", "rolled"),
    [
        ((0.2, 0), (1, 0, 0), 2),
        ((-0.1, 0), (-0.5, 0, 0), 1),
        ((1, 0), (1.1, 0, 0), 2.2),  # its top speed
        ((0, 0.5), (0, 0, 2.5), 2.5 * 0.16),
        ((0.1, -math.pi / 10), (1 / math.pi, -1 / math.pi, -math.pi / 2), 1),
    ],
)
def test_lines_turns_and_arcs(command, pose, rolled):
    world = world_of(ALONE)
    move(world, 5, a=command)
    assert world.pose("a") == approx(pose, abs=0.02)
    assert world.wheel_travel == approx(rolled, rel=0.02)
    assert world.paths.shape == (56, 1, 3)
    assert world.paths[-1, 0] == approx(world.pose("a"))


def test_encoders_follow_the_truth_from_where_the_robot_was_put_down():
    world = world_of({"a": (3, 4)}, yaw=math.pi / 2)
    for command in [(0.2, 0), (0.1, 1), (0, -2.5), (-0.15, 0.5)]:
        drive(world, 2, a=command)
        assert world.bases["a"].odometry(world.time)[4:] == approx(command, abs=0.01)
    x, y, yaw = world.pose("a")
    assert odometry_pose(world) == approx((y - 4, 3 - x, yaw - math.pi / 2), abs=0.02)


def test_odometry_errors():
    fast, turning, drifting = (
        world_of(ALONE, **error)
        for error in ({"speed_scale": 1.03}, {"turn_error": 0.1}, {"yaw_drift": 0.01})
    )
    move(fast, 5, a=(0.2, 0))
    assert (fast.pose("a")[0], odometry_pose(fast)[0]) == approx((1.03, 1), abs=0.01)
    move(turning, 2, a=(0, 1))
    assert (turning.pose("a")[2], odometry_pose(turning)[2]) == approx((2, 2.2), abs=0.02)
    drive(drifting, 5)
    assert (drifting.pose("a")[2], odometry_pose(drifting)[2]) == approx((0, 0.05), abs=1e-4)
    assert drifting.wheel_travel < 0.001


def test_a_command_lasts_half_a_second():
    world = world_of(ALONE)
    world.bases["a"].command(0.2, 0)
    drive(world, 2)
    assert world.pose("a")[0] == approx(0.1, abs=0.005)


def test_stalling_refusing_reverse_resetting_and_carrying():
    world = world_of(ALONE)
    base = world.bases["a"]
    base.stalled = True
    move(world, 1, a=(0.2, 1))
    assert world.wheel_travel < 0.001
    base.stalled = base.reverses = False
    move(world, 1, a=(-0.2, 1))
    assert world.pose("a") == approx((0, 0, 1), abs=0.02)
    world.carry("a", (5, 6), yaw=-2)
    drive(world, 1)
    assert world.pose("a") == approx((5, 6, -2), abs=0.002)
    assert odometry_pose(world) == approx((0, 0, 1), abs=0.02)
    base.reset_odometry()
    assert odometry_pose(world) == (0, 0, 0)


def test_robots_that_meet_stop_each_other():
    world = world_of({"a": (0, 0), "b": (0.6, 0)})
    world.carry("b", (0.6, 0), yaw=math.pi)
    drive(world, 3, a=(0.2, 0), b=(0.2, 0))
    assert world.poses()[:, 0] == approx([0.21, 0.39], abs=0.02)
    assert (world.contacts, world.obstacle_contacts) == (1, 0)


def test_an_obstacle_hides_and_stops(random):
    world = world_of(ROW, WALL, occlusion=True)
    assert list(camera(world, "a", random)) == ["d"]
    drive(world, 4, a=(0.2, 0))
    assert world.pose("a")[0] == approx(0.41, abs=0.01)
    assert (world.contacts, world.obstacle_contacts) == (0, 1)


def test_the_camera_measures_from_its_mount(random):
    world = world_of({"a": (1, 1), "b": (0, 2.1)}, yaw=math.pi / 2, mount=(0.1, 0), range_scale=1.05)
    assert camera(world, "a", random)["b"] == approx((1.05 * math.sqrt(2), math.pi / 4))


def test_robots_hide_each_other(random):
    assert list(camera(world_of(ROW), "a", random)) == ["b", "c", "d"]
    world = world_of(ROW, occlusion=True)
    for aside, seen in [(0, "bd"), (0.08, "bd"), (0.1, "bcd")]:
        world.carry("b", (1, aside))
        assert list(camera(world, "a", random)) == list(seen)


def test_a_camera_that_sees_nobody_is_silent(random):
    world = world_of(ROW, field_of_view=1.0)
    assert list(camera(world, "a", random)) == ["b", "c"]
    feed = Feed(world, "c")
    for _ in range(100):
        world.step()
        assert feed.reading() is None


def test_readings_come_late_with_their_true_stamps():
    world = world_of({"a": (0, 0), "b": (2, 0)}, latency=0.08, mount=(0, 0))
    feed, truth, readings, odometries = Feed(world, "a"), {}, 0, 0
    while world.time < 2:
        drive(world, TIME_STEP, a=(0.2, 0))
        truth[world.time] = world.pose("b")[0] - world.pose("a")[0]
        odometries += feed.odometry() is not None
        if reading := feed.reading():
            readings += 1
            assert world.time - reading.time == approx(0.08)
            assert reading.seen["b"][0] == approx(truth[reading.time])
    assert (readings, odometries) == approx((20, 60), abs=1)


def test_uwb_is_biased_and_reads_long_more_often_through_a_robot(random):
    hardware = Hardware.typical(ROW).override(uwb_sigma=0)
    world = World(ROW, hardware)
    samples = [uwb(world, "a", random) for _ in range(2000)]
    for other, distance, share in [("b", 1, 0.03), ("c", 2, 0.15)]:
        errors = np.array([sample[other][0] for sample in samples]) - distance
        bias = errors.min()
        assert 0.1 <= bias <= 0.4
        assert bias == approx(hardware.uwb_biases[frozenset((other, "a"))])
        long = errors[errors > bias + 1e-9] - bias
        assert len(long) / 2000 == approx(share, rel=0.3)
        assert 0.3 <= long.min() < long.max() <= 2


def test_typical_hardware_is_seeded_and_can_be_overridden():
    hardware = Hardware.typical(NAMES, 1, yaws={"r2": 1.0})
    assert hardware == Hardware.typical(NAMES, 1, yaws={"r2": 1.0}) != Hardware.typical(NAMES, 2)
    assert [robot.yaw for robot in hardware.robots.values()] == approx([0, 1, 0, 0], abs=math.radians(2))
    assert np.ptp([robot.yaw for robot in Hardware.typical(NAMES, 1, "anywhere").robots.values()]) > 1
    changed = hardware.override("r3", range_scale=1.1)
    assert [name for name in NAMES if changed.robots[name] != hardware.robots[name]] == ["r3"]


def test_the_formation_error_forgives_shifts_and_turns_only():
    square = np.array([[1, 1], [-1, 1], [-1, -1], [1, -1]])
    assert formation_error(square @ [[0.6, 0.8], [-0.8, 0.6]] + [5, 7], square) == approx(0, abs=1e-9)
    assert formation_error(1.1 * square, square) == approx(0.1 * math.sqrt(2))
    triangle = np.array([[0, 0], [2, 0], [0, 1]])
    assert formation_error(triangle * [1, -1], triangle) > 0.5


def test_a_run_repeats_and_agents_step_on_their_own_phases():
    first, second = InProcess(SQUARE), InProcess(SQUARE)
    assert np.linalg.norm(first.positions() - first.places, axis=1) == approx(0.5)
    first.run(2)
    second.run(2)
    assert first.wheel_travel > 0.1
    assert np.array_equal(first.world.paths, second.world.paths)
    assert len({step.broadcast.stamp for step in first.steps.values()}) > 1


def test_the_rig_takes_only_the_agent_and_its_data_types_from_the_project():
    allowed = {
        "swarm.py": {"relfc_ros.api.load_scenario"},
        "in_process.py": {
            "relfc_ros.agent.agent.Agent",
            "relfc_ros.sensing.frames.Attitude",
            "relfc_ros.sensing.laser.Scan",
            "relfc_ros.sensing.sightings.Measurement",
        },
        "stock.py": {"relfc_ros.scenario.starter.text.starter_text"},
        "trips.py": {"relfc_ros.navigation.goals.Goal", "relfc_ros.navigation.planner.Planner"},
        "dds.py": {"relfc_ros.msg.ControlInput", "relfc_ros.msg.RelativeMeasurements"},
    }
    for path in Path(__file__).parent.glob("*.py"):
        if path.name.startswith("test_"):
            continue
        imported = set()
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
                imported |= {prefix + alias.name for alias in node.names}
        ours = {name for name in imported if name.split(".")[0] in ("relfc_ros", "live", "lab")}
        assert ours == allowed.get(path.name, set()), path.name
