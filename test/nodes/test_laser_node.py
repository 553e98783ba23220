"""A physical robot's laser, and the room's markers, over real DDS."""

import json
import math

import pytest
from lone_robot import CONTROL, PAIR, Bench
from support import scenario_file

from relfc_ros.agent.broadcast import State

pytestmark = pytest.mark.ros


@pytest.mark.slow
@pytest.mark.wall_clock
def test_a_robot_needs_scans_stops_at_a_wall_and_the_operator_is_told(ros, start, tmp_path):
    from rclpy.qos import qos_profile_sensor_data
    from sensor_msgs.msg import LaserScan

    sections = {
        "safety": {"on_silence": "continue", "checks": False},
        "manoeuvre": [{"at": 0, "velocity": [1, 0]}],
    }
    path = scenario_file(tmp_path, PAIR, control=CONTROL | {"obstacle_distance": 0.2}, **sections)
    start("up", path, "--robot", "a")
    bench = Bench(ros)

    def found():
        doctor = start("doctor", path, "--json", "--timeout", 6)
        ros.wait_for(lambda: doctor.process.poll() is not None, "the doctor")
        doctor.finish()
        return {finding["code"] for finding in json.loads(doctor.stdout)["findings"]}

    ros.wait_for(lambda: bench.state() == State.DISARMED, "the agent")
    assert "no_scan" in found()
    laser = ros.node.create_publisher(LaserScan, "/a/scan", qos_profile_sensor_data)
    scan = LaserScan(angle_min=-math.pi, angle_increment=math.tau / 360, range_min=0.12, range_max=3.5)
    scan.ranges = [math.inf, 0.0, math.nan] * 120

    def sweep():
        scan.header.stamp = bench.stamp()
        laser.publish(scan)

    timer = ros.node.create_timer(0.1, sweep)
    bench.arm()
    cosines = [math.cos(math.radians(degrees)) for degrees in range(-180, 180)]
    scan.ranges = [0.21 / cosine if cosine > 0.1 else math.inf for cosine in cosines]
    ros.wait_for(lambda: not bench.is_moving(), "it to stop at the wall")
    assert "blocked" in found()
    steering = start("steer", path, "--timeout", 3)
    ros.wait_for(lambda: "a is blocked" in steering.stderr, "the operator to be told")
    scan.ranges = [math.inf] * 360
    ros.wait_for(bench.is_moving, "it to go on")
    timer.cancel()
    ros.wait_for(lambda: bench.state() == State.BLIND and not bench.is_moving(), "it to stop without scans")


@pytest.mark.slow
@pytest.mark.wall_clock
def test_a_swarm_forms_by_laser_gives_its_odometry_and_the_doctor_counts_the_rays(ros, start):
    from nav_msgs.msg import Odometry
    from visualization_msgs.msg import MarkerArray

    from relfc_ros.launcher.messages import tf_messages

    pair = ["--set", "formation.agents={r1: [0, 0], r2: [1, 0]}"]
    moves = ["--set", "manoeuvre=[{at: 10, velocity: [0.1, 0]}, {at: 16, velocity: [0, 0]}]"]
    start("up", "lasers", *pair, *moves, "--duration", "inf", "--agents-per-process", 2)
    poses, frames = ros.collect(Odometry, "/formation/odom"), ros.collect(tf_messages().TFMessage, "/tf")
    markers = ros.collect(MarkerArray, "/swarm/markers", 1)
    ros.wait_for(lambda: poses and poses[-1].pose.pose.position.x > 0.45, "the formation to drive")
    last = poses[-1]
    assert (last.header.frame_id, last.child_frame_id) == ("formation_odom", "formation_base_link")

    def transforms():
        return [each for message in frames for each in message.transforms if each.header == last.header]

    (link,) = ros.wait_for(transforms, "its transform")
    assert (link.child_frame_id, link.transform.translation.x) == (
        last.child_frame_id,
        last.pose.pose.position.x,
    )
    assert {each.text for array in markers for each in array.markers if each.ns == "blob names"} == {
        "r1",
        "r2",
    }
    doctor = start("doctor", "lasers", *pair, "--json", "--timeout", 20)
    ros.wait_for(lambda: doctor.process.poll() is not None, "the doctor")
    findings = json.loads(doctor.stdout)["findings"]
    assert any(each["problem"].startswith("its laser meets r2 with") for each in findings), findings
    assert not any(each["is_fault"] for each in findings)
