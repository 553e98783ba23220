"""Goals over DDS: from relfc go, relfc steer and the goal's topic, for a simulated swarm in real time."""

import math

import numpy as np
import pytest
from live import Truth, state_of
from support import relfc, scenario_file

from relfc_ros.agent.broadcast import State
from relfc_ros.scenario.resolve import load_scenario

PLACES = {"a": [0.6, 0], "b": [-0.3, 0.5], "c": [-0.3, -0.5]}
WALL = [[4, -2], [4, 2]]


class Trio:
    def __init__(self, ros, start, folder, *flags):
        from relfc_ros.msg import TripStatus
        from relfc_ros.nodes.support.running import LATCHED

        self.sections = {
            "control": {"law": "displacement", "rate": 10, "max_speed": 0.5, "heading": 0},
            "laser": {},
            "disturbance": {"sigma": 0.001},
            "simulation": {"start_sigma": 0, "walls": [WALL]},
        }
        self.formation = {"agents": PLACES, "start": {name: [x + 1, y] for name, (x, y) in PLACES.items()}}
        self.ros, self.path = ros, scenario_file(folder, self.formation, **self.sections)
        self.up = start("up", self.path, "--duration", "inf", "--agents-per-process", 3, *flags)
        self.truth, state = Truth(ros, load_scenario(self.path)), state_of(ros, "a")
        self.statuses = ros.collect(TripStatus, "/formation/trip_status", LATCHED)
        ros.wait_for(lambda: state() == State.ACTIVE, "the robots to form")

    @property
    def centre(self):
        return self.truth.positions(-1)[0].mean(axis=0)

    def way(self, seconds):
        return math.dist(*self.truth.run(seconds).mean(axis=1)[[0, -1]])

    def hears(self, words):
        self.ros.wait_for(lambda: any(words in each.text for each in self.statuses), words)
        self.statuses.clear()

    def finish(self, command):
        self.ros.wait_for(lambda: command.process.poll() is not None, "the command to end")
        return command.process.returncode


@pytest.mark.ros
@pytest.mark.wall_clock
@pytest.mark.slow
def test_a_goal_on_the_topic_in_each_frame_and_the_map_path_and_markers(ros, start, tmp_path):
    from geometry_msgs.msg import PoseStamped, TwistStamped
    from nav_msgs.msg import OccupancyGrid, Path
    from visualization_msgs.msg import MarkerArray

    from relfc_ros.nodes.support.running import LATCHED

    trio = Trio(ros, start, tmp_path)
    goals = ros.publisher(PoseStamped, "/formation/goal_pose", 1)
    maps, paths = (
        ros.collect(OccupancyGrid, "/formation/map", LATCHED),
        ros.collect(Path, "/formation/path", LATCHED),
    )

    def send(frame, x, y):
        goal = PoseStamped()
        goal.header.frame_id, goal.pose.position.x, goal.pose.position.y = frame, float(x), float(y)
        goals.publish(goal)

    for frame, x, words in (
        ("formation_odom", math.nan, "not finite"),
        ("formation_base_link", 51, "limit"),
        ("map", 1, "'map' is unknown"),
    ):
        send(frame, x, 0)
        trio.hears(words)
    assert trio.centre == pytest.approx((1, 0), abs=0.1)

    def assert_goes(frame, goal, end):
        send(frame, *goal)
        trio.hears("arrived")
        assert trio.centre == pytest.approx(end, abs=0.15)

    assert_goes("formation_base_link", (1, 0.5), (2, 0.5))
    assert_goes("world", (2, -0.5), (2, -0.5))
    pictures = ros.collect(MarkerArray, "/swarm/markers", 1)
    assert_goes("formation_odom", (0, 0), (1, 0))

    info, cells = maps[-1].info, np.reshape(maps[-1].data, (maps[-1].info.height, -1))
    y, x = (np.argwhere(cells == 100) * info.resolution + (info.origin.position.y, info.origin.position.x)).T
    assert maps[-1].header.frame_id == "formation_odom" and {*cells.flat} == {-1, 0, 100}
    assert x == pytest.approx(3, abs=0.25) and np.ptp(y) > 3
    ends = [each.poses[-1].pose.position for each in paths if each.poses]
    assert (ends[0].x, ends[0].y) == pytest.approx((1, 0.5), abs=0.1)
    layers = {marker.ns: marker.points for picture in pictures for marker in picture.markers}
    assert [point.x for point in layers["map"]] == pytest.approx([4] * len(layers["map"]), abs=0.3)
    assert (layers["goal"][0].x, layers["goal"][0].y) == pytest.approx((1, 0), abs=0.15) and layers["path"]

    send("formation_base_link", -30, 0)
    trio.hears("on its way")
    twists, twist = ros.publisher(TwistStamped, "/formation/cmd_vel_stamped", 3), TwistStamped()
    twist.twist.linear.y = 0.3
    assert np.diff(trio.truth.run(3, lambda: twists.publish(twist))[[0, -1], :, 1].mean(axis=1)) > 0.6
    trio.hears("steered by hand")


@pytest.mark.ros
@pytest.mark.wall_clock
@pytest.mark.slow
def test_relfc_go_and_steer_beside_another_planner_and_when_killed_or_stopped(ros, start, tmp_path):
    from relfc_ros.msg import ControlInput, TripOrder

    trio = Trio(ros, start, tmp_path, "--no-viz")
    manoeuvre = scenario_file(
        tmp_path, trio.formation, "steer.yaml", manoeuvre=[{"at": 0, "goal": [0, 1]}], **trio.sections
    )
    assert trio.finish(start("steer", manoeuvre)) == 0 and trio.centre == pytest.approx((1, 1), abs=0.15)

    go = start("go", trio.path, -40, 0)
    orders, inputs = ros.collect(TripOrder, "/formation/trip"), ros.collect(ControlInput, "/a/control_input")
    ros.wait_for(lambda: trio.way(1) > 0.3 and orders, "the swarm to move")
    go.process.kill()
    trio.truth.run(2)
    ages = [each.orders.drive_age for each in inputs[-30:] if abs(each.velocity[0]) > 0.15]
    assert 0.3 < max(ages) <= 0.5 and trio.way(2) < 0.05

    go = start("go", trio.path, -40, 0)
    ros.wait_for(lambda: trio.way(1) > 0.3, "the swarm to move")
    assert trio.finish(start("stop", trio.path)) == 0
    assert trio.finish(go) == 1 and "relfc: the trip ended: the swarm was stopped." in go.stderr


@pytest.mark.ros
def test_with_no_robots_it_says_so():
    finished = relfc("go", "flat", 1, 0, "--timeout", 1)
    assert finished.returncode == 1 and "no robot answers in" in finished.stderr


@pytest.mark.parametrize(
    ("x", "words"),
    [("nan", "not finite"), ("inf", "not finite"), ("-50.5", "limit of 50 m"), ("1,5", "invalid float")],
)
def test_a_bad_goal_is_refused_before_ros_is_needed(x, words):
    finished = relfc("go", "flat", x, 0)
    assert finished.returncode == 2 and words in finished.stderr
