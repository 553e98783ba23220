"""Each example, fed its driver's messages over DDS, and checked after the agent's own conversion."""

import math
import shutil
import time

import numpy as np
import pytest
from layouts import driver_layouts
from scipy.spatial.transform import Rotation
from support import DATA, ROOT, needs_data, relfc

from relfc_ros.agent.io import wire
from relfc_ros.agent.perception.channel import Channel
from relfc_ros.agent.perception.odometry import attitude_history
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.starter.text import mixed_text
from relfc_ros.settings.loader import dump_settings

pytestmark = pytest.mark.ros

EXAMPLES = ROOT / "config" / "examples"


@pytest.fixture(scope="session")
def layouts():
    return driver_layouts()


class Rig:
    """An example's bridge for its first robot, with a best-effort driver before it."""

    def __init__(self, ros, example, layout=None):
        from diagnostic_msgs.msg import DiagnosticArray
        from rclpy.parameter import Parameter

        from relfc_ros.msg import RelativeMeasurements
        from relfc_ros.nodes.sensor_bridge import SensorBridge

        path = EXAMPLES / f"{example}.yaml"
        scenario = load_scenario(path)
        if layout:
            assert scenario.settings.bridge.type.endswith(f"/{layout.__name__}")
            scenario = load_scenario(path, {"bridge.type": f"driver_layouts/{layout.__name__}"})
        self.ros, self.plan, self._drivers, self._sent = ros, scenario.plan(scenario.names[0]), {}, 0
        text = Parameter("resolved", value=dump_settings(scenario.settings))
        self.output = ros.collect(RelativeMeasurements, f"/{self.plan.name}/measurements")
        self._reports = ros.collect(DiagnosticArray, "/diagnostics")
        ros.add(SensorBridge(namespace=self.plan.name, parameter_overrides=[text]))

    def send(self, topic, *messages):
        from rclpy.qos import qos_profile_sensor_data

        for message in messages:
            if topic not in self._drivers:
                self._drivers[topic] = self.ros.publisher(type(message), topic, 1, qos_profile_sensor_data)
            self._drivers[topic].publish(message)
            self._sent += 1

    def counts(self):
        """The bridge's /diagnostics, once it has had everything that was sent."""

        def latest():
            values = [item for report in self._reports[-1:] for item in report.status[0].values]
            counts = {item.key.removeprefix("dropped: "): int(item.value) for item in values}
            return counts.pop("messages", None) == self._sent and counts

        return self.ros.wait_for(latest, "the bridge's counts")

    def sightings(self, messages, attitude=(0.0, 0.0, 0.0)):
        """Neighbour -> value and covariance in the common frame, as the agent has them."""
        self.ros.wait_for(lambda: len(self.output) >= messages, "measurements")
        assert len(self.output) == messages
        found = {}
        for measurement in map(wire.read_measurement, self.output):
            attitudes = attitude_history(self.plan)
            attitudes.add(0.0, attitude)
            for batch in Channel(self.plan, 0, attitudes).read(measurement, 0.0).linked:
                for _, target, value, covariance in zip(*batch.in_common_frame):
                    found[self.plan.neighbours[target - 1]] = (value, covariance)
        return found


def assert_values(sightings, **expected):
    assert sightings.keys() == expected.keys()
    for name, value in expected.items():
        np.testing.assert_allclose(sightings[name][0], value, atol=1e-6)


def pose(position, yaw=0.0):
    from geometry_msgs.msg import Pose

    message = Pose()
    message.position.x, message.position.y, message.position.z = map(float, position)
    message.orientation.z, message.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    return message


def stamped(message, frame=""):
    message.header.stamp.sec, message.header.frame_id = 1000, frame
    return message


def tag(parent, child, position):
    from geometry_msgs.msg import TransformStamped

    message = stamped(TransformStamped(child_frame_id=child), parent)
    shift = message.transform.translation
    shift.x, shift.y, shift.z = map(float, position)
    return message


def test_nooploop_gives_vectors_from_metres_and_degrees(ros, layouts):
    rig, before = Rig(ros, "nooploop_aoa", layouts.LinktrackAoaNodeframe0), time.time()
    rows = [(1, 2.0, 0.0), (2, 2.0, 30.0), (3, 0.0, 0.0), (3, 4294.9, 5.0), (9, 1.0, 0.0)]
    nodes = [layouts.AoaNode(id=node, dis=distance, angle=angle) for node, distance, angle in rows]
    rig.send("/r1/nlink_linktrack_aoa_nodeframe0", layouts.LinktrackAoaNodeframe0(nodes=nodes))
    assert rig.counts() == {
        "readings": 2,
        "zero or negative range": 1,
        "beyond max_range": 1,
        "unknown id": 1,
    }
    assert_values(rig.sightings(1, (0, 0, math.pi / 2)), r2=[0, 2], r3=[-1, math.sqrt(3)])
    assert before <= wire.seconds(rig.output[0].header.stamp) <= time.time()


def test_uvdar_keeps_a_covariance_and_takes_zero_for_unknown(ros, layouts):
    kind = layouts.PoseWithCovarianceArrayStamped
    rig, spread = Rig(ros, "uvdar", kind), np.diag([0.9, 0.1, 0.2, 5, 5, 5]).ravel()
    rows = [
        (2, (5, 0, 1), spread),
        (3, (2, 4, 0), 0 * spread),
        (4, (1, 1, 1), -spread),
        (4, (0, 0, 0), spread),
    ]
    poses = [layouts.IdentifiedPose(id=uav, pose=pose(at), covariance=given) for uav, at, given in rows]
    absolute, relative = stamped(kind(poses=poses)), stamped(kind(poses=poses))
    absolute.header.frame_id, relative.header.frame_id = "uav1/local_origin", "uav1/fcu"
    rig.send("/uav1/uvdar/measuredPoses", absolute, relative)
    assert rig.counts() == {
        "readings": 2,
        "frame_id is not bridge.frame": 1,
        "invalid covariance": 1,
        "zero position": 1,
    }
    sightings = rig.sightings(1, (0, 0, math.pi / 2))
    assert_values(sightings, uav2=[0, 5, 1], uav3=[-4, 2, 0])
    np.testing.assert_allclose(sightings["uav2"][1], np.diag([0.1 + (5 * 0.03) ** 2, 0.9, 0.2]), atol=1e-9)
    assert sightings["uav3"][1][2, 2] == pytest.approx(0.4**2)
    assert rig.output[0].header.stamp.sec == 1000


def test_aruco_in_an_optical_frame_on_a_rotated_mount_gives_the_true_vectors(ros, layouts):
    rig, kind = Rig(ros, "aruco", layouts.ArucoMarkers), layouts.ArucoMarkers
    body, mount = Rotation.from_euler("z", 0.7), Rotation.from_euler("xyz", [0, -0.2, 1.5708])
    optical = Rotation.from_euler("xyz", [-math.pi / 2, 0, -math.pi / 2])  # REP-103's, in a camera's link
    truth = np.array([[-1.0, 2.0, 0.15], [-2.0, 1.5, 0.3]])
    seen = (body * mount * optical).inv().apply(truth - body.apply([0, 0.06, 0.1]))
    assert (seen[:, 2] > 0).all()
    poses = [*map(pose, seen - [0, 0, 0.06]), pose((0, 0, 0)), pose((math.nan, 0, 1))]
    rig.send(
        "/r1/aruco_markers",
        stamped(kind(marker_ids=[21, 30, 40, 41], poses=poses)),
        stamped(kind(marker_ids=[40], poses=poses)),
        stamped(kind()),
    )
    assert rig.counts() == {
        "readings": 2,
        "zero position": 1,
        "NaN or infinite": 1,
        "arrays of unequal length": 1,
    }
    assert_values(rig.sightings(2, (0, 0, 0.7)), r2=truth[0, :2], r3=truth[1, :2])
    assert list(rig.output[1].neighbours) == []


def test_camera_info_tells_the_agent_that_a_silent_detector_sees_nobody(ros):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import CameraInfo

    rig = Rig(ros, "apriltag")
    camera = ros.publisher(CameraInfo, "/r1/camera/camera_info", 1, qos_profile_sensor_data)
    ros.wait_for(lambda: camera.publish(CameraInfo()) or rig.output, "an empty measurement")
    assert list(rig.output[0].neighbours) == []


def test_apriltag_takes_its_own_cameras_tags_from_tf(ros):
    from relfc_ros.launcher.messages import tf_messages

    rig, kind, camera = Rig(ros, "apriltag"), tf_messages().TFMessage, "r1/camera_optical_frame"
    own = [tag(camera, "tag36h11:2", (0.5, -0.1, 2)), tag(camera, "tag36h11:3", (0, 0, math.inf))]
    others = [tag("r2/camera_optical_frame", "tag36h11:4", (0, 0, 1)), tag("r1/odom", "r1/base", (1, 1, 0))]
    rig.send(
        "/tf", kind(transforms=[*own, tag(camera, "tag36h11:77", (0, 0, 1))]), kind(transforms=others), kind()
    )
    assert rig.counts() == {"readings": 1, "NaN or infinite": 1, "unknown id": 1}
    assert_values(rig.sightings(1), r2=[2.13, -0.5])


def test_each_of_two_sensors_has_its_own_topic_and_its_own_counts(ros, tmp_path):
    from diagnostic_msgs.msg import DiagnosticArray
    from rclpy.parameter import Parameter
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import Range

    from relfc_ros.launcher.messages import tf_messages
    from relfc_ros.msg import RelativeMeasurements
    from relfc_ros.nodes.sensor_bridge import SensorBridge

    (path := tmp_path / "lab.yaml").write_text(mixed_text("turtlebot3", {"apriltag": ["r1"], "uwb": []}, 3))
    camera, radio = (
        ros.collect(RelativeMeasurements, f"/r1/measurements/{name}") for name in ("apriltag", "uwb")
    )
    reports = ros.collect(DiagnosticArray, "/diagnostics")
    ros.add(SensorBridge(namespace="r1", parameter_overrides=[Parameter("scenario", value=str(path))]))
    tags = tf_messages().TFMessage(transforms=[tag("camera", "tag36h11:2", (0, 0, 2))])
    for topic, message in (("/r1/tf", tags), ("/uwb/tof/n_3/n_1/distance", Range(range=1.5))):
        ros.publisher(type(message), topic, 1, qos_profile_sensor_data).publish(message)
    ros.wait_for(lambda: camera and radio, "a measurement of each")
    seen = [(list(each.neighbours), each.values[0], each.header.frame_id) for each in (*camera, *radio)]
    assert seen == [(["r2"], pytest.approx(2.0625), "r1/apriltag"), (["r3"], 1.5, "r1/odom")]
    names = {"sensor_bridge: r1/apriltag", "sensor_bridge: r1/uwb"}
    ros.wait_for(lambda: {report.status[0].name for report in reports} == names, "a report of each")


def test_uwb_pairs_give_the_ranges_that_have_this_robot_at_either_end(ros, layouts):
    rig = Rig(ros, "uwb_pairs", layouts.RangeStamped)
    for first, second, distance in [(10, 20, 1.5), (30, 10, 2.25), (20, 30, 9.0), (10, 40, 38000.0)]:
        rig.send("/r1/uwb/range", stamped(layouts.RangeStamped(from_id=first, to_id=second, range=distance)))
    assert rig.counts() == {"readings": 2, "beyond max_range": 1}
    assert_values(rig.sightings(2), r2=[1.5], r3=[2.25])


def test_range_topics_obey_rep_117_and_the_sensors_limits(ros):
    from sensor_msgs.msg import Range

    rig, failed = Rig(ros, "range_topics"), (math.inf, -math.inf, math.nan, 0.1, 31.0)
    rig.send("/uwb/tof/n_2/n_7/distance", Range(range=1.5))
    rig.send("/uwb/tof/n_7/n_3/distance", Range(range=2.5, min_range=0.2, max_range=30.0, variance=0.25))
    rig.send(
        "/uwb/tof/n_4/n_7/distance", *(Range(range=bad, min_range=0.2, max_range=30.0) for bad in failed)
    )
    assert rig.counts() == {"readings": 2, "NaN or infinite": 3, "outside the sensor's limits": 2}
    sightings = rig.sightings(2)
    assert_values(sightings, r2=[1.5], r3=[2.5])
    assert [sightings[name][1].item() for name in ("r2", "r3")] == pytest.approx([0.14**2, 0.25])


def test_motion_capture_gives_differences_in_the_body_frame(ros):
    from geometry_msgs.msg import PoseStamped

    rig = Rig(ros, "motion_capture")
    for body, place in enumerate([(1, 1, 0.1), (3, 1, 0.1), (0, 4, 0.1), (0, 0, 0)], start=1):
        rig.send(
            f"/vrpn_mocap/turtle{body}/pose", stamped(PoseStamped(pose=pose(place, yaw=body * math.pi / 2)))
        )
    assert rig.counts() == {"readings": 2, "zero position": 1}
    assert_values(rig.sightings(2), r2=[0, -2], r3=[3, 1])
    assert_values(rig.sightings(2, (0, 0, math.pi / 2)), r2=[2, 0], r3=[-1, 3])


@needs_data
def test_the_real_uwb_ranges_of_the_tiers_bag_pass_unchanged(ros, tmp_path):
    from rosbags.rosbag2 import Reader
    from rosbags.typesys import Stores, get_typestore
    from sensor_msgs.msg import Range

    rig, expected, store = Rig(ros, "range_topics"), [], get_typestore(Stores.ROS2_FOXY)
    owners = {f"/uwb/tof/n_{node}/n_7/distance": f"r{node}" for node in (2, 3, 4)}
    with Reader(shutil.copytree(DATA / "bags" / "tiers_4robots_v4", tmp_path / "bag")) as bag:
        for connection, _, data in bag.messages([each for each in bag.connections if each.topic in owners]):
            # The bag's Range is older than the `variance` field, so each is copied into today's.
            old = store.deserialize_cdr(data, connection.msgtype)
            message = Range(range=old.range, min_range=old.min_range, max_range=old.max_range)
            message.header.stamp.sec, message.header.stamp.nanosec = (
                old.header.stamp.sec,
                old.header.stamp.nanosec,
            )
            expected.append((owners[connection.topic], old.range, wire.seconds(old.header.stamp)))
            rig.send(connection.topic, message)
            ros.wait_for(lambda: len(rig.output) == len(expected), "the range")
    assert rig.counts() == {"readings": 377}
    assert [
        (out.neighbours[0], out.values[0], wire.seconds(out.header.stamp)) for out in rig.output
    ] == expected


@pytest.mark.slow
@pytest.mark.wall_clock
def test_a_robots_own_nodes_turn_a_tag_into_an_estimate(ros, start):
    from nav_msgs.msg import Odometry

    from relfc_ros.launcher.messages import tf_messages
    from relfc_ros.msg import RelativeEstimates

    kind = tf_messages().TFMessage
    start("up", EXAMPLES / "apriltag.yaml", "--robot", "r2")
    estimates = ros.collect(RelativeEstimates, "/r2/estimates")
    tags, odometry = ros.publisher(kind, "/tf", 1), ros.publisher(Odometry, "/r2/odom", 1)

    def drive():
        sighting = tag("r2/camera_optical_frame", "tag36h11:3", (-1.6, 0, 0.1))
        sighting.header.stamp = ros.node.get_clock().now().to_msg()
        odometry.publish(Odometry())
        tags.publish(kind(transforms=[sighting]))

    ros.node.create_timer(0.1, drive)

    def is_placed():
        names, (estimate, *_) = wire.read_estimates(estimates[-1])
        return names == ["r3"] and np.allclose(estimate.positions[0], [0.23, 1.6], atol=0.01)

    ros.wait_for(lambda: estimates and is_placed(), "the tag's place in the estimate")
    assert estimates[-1].header.frame_id == "r2/odom" and list(estimates[-1].yaw_variances) == [math.inf]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("change", "said"),
    [
        ("bridge.type=no_such/Type", "no_such/msg/Type is not installed"),
        ("bridge.type=sensor_msgs/Range", "in Range. Choose from its fields: header, radiation_type"),
    ],
)
def test_a_bridge_that_cannot_work_ends_the_robots_run_with_the_reason(change, said):
    finished = relfc("up", EXAMPLES / "uwb_pairs.yaml", "--robot", "r1", "--set", change)
    assert finished.returncode == 1 and said in finished.stderr and "Traceback" not in finished.stderr
