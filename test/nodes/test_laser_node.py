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
