"""`relfc gazebo`, and the files that it writes. These need no Gazebo."""

import math
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from matplotlib.image import imread
from pytest import approx

from relfc_ros.api import load_scenario
from relfc_ros.cli.main import main
from relfc_ros.launcher import gazebo
from relfc_ros.scenario.starter.text import starter_text


def lab(folder, base="turtlebot3", sensor="apriltag", count=3):
    (folder / "lab.yaml").write_text(starter_text(base, sensor, count), encoding="utf-8")
    return folder / "lab.yaml"


def written(scenario, folder, *options):
    assert main(["gazebo", str(scenario), "--out", str(folder), *options]) == 0
    world = ElementTree.parse(folder / "world.sdf").find("world")
    return world, yaml.safe_load((folder / "bridge.yaml").read_text())


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def test_the_room_is_the_scenarios_and_nothing_is_downloaded(tmp_path, capsys):
    world, _ = written("flat", tmp_path)
    simulation, ends = load_scenario("flat").settings.simulation, set()
    for wall in (each for each in world.iter("collision") if each.get("name").startswith("wall")):
        (x, y, *_, yaw), (length, thickness, _) = numbers(wall, "pose"), numbers(wall, "geometry/box/size")
        half = (length - thickness) / 2 * np.exp(1j * yaw)
        ends |= {np.round(complex(x, y) + side * half, 3) for side in (1, -1)}
    assert ends == {complex(*corner) for wall in simulation.walls for corner in wall}
    post = world.find(".//collision[@name='post_0_contact']")
    assert (numbers(post, "pose")[:2], numbers(post, "geometry/cylinder/radius")) == ([2, -1.8], [0.15])
    assert not list(world.iter("uri")) and len(world.findall(".//sensor[@type='gpu_lidar']")) == 4
    assert "leaves out the scenario's people and manoeuvre" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("base", "mass", "separation", "reach"),
    [
        ("turtlebot3", 1.0, 0.16, 0.124),
        ("turtlebot3_waffle", 1.8, 0.288, 0.238),
        ("turtlebot4", 3.9, 0.233, 0.17),
    ],
)
def test_a_body_has_its_makers_sizes_and_init_keeps_it_clear(tmp_path, base, mass, separation, reach):
    robot = written(lab(tmp_path, base, "laser"), tmp_path)[0].find("model[@name='r1']")
    assert sum(float(each.text) for each in robot.iter("mass")) == approx(mass)
    for inertia in robot.iter("inertia"):
        least, middle, most = sorted(float(each.text) for each in inertia)
        assert 0 < most <= (least + middle) * (1 + 1e-5)
    left, right = (numbers(robot, f"link[@name='{side}_wheel']/pose")[1] for side in ("left", "right"))
    assert left - right == approx(separation) == numbers(robot, "plugin/wheel_separation")[0]
    assert (
        0
        < numbers(robot, "link/inertial/pose")[0] / numbers(robot, ".//collision[@name='caster']/pose")[0]
        < 1
    )
    chassis = robot.find(".//collision[@name='chassis_contact']")
    if chassis.find("geometry/box") is None:
        assert numbers(chassis, "geometry/cylinder/radius") == [reach]
    else:
        half = numbers(chassis, "geometry/box/size")[0] / 2
        assert math.hypot(abs(numbers(chassis, "pose")[0]) + half, half) == approx(reach, abs=0.001)
    control = load_scenario(tmp_path / "lab.yaml").settings.control
    assert control.safe_distance > 2 * reach + 0.09 and control.obstacle_distance > reach + 0.09


def test_the_bridge_has_each_topic_of_the_world_under_the_name_that_the_nodes_use(tmp_path, monkeypatch):
    monkeypatch.setenv("RELFC_NAMESPACE", "/fleet")
    changes = ["robots.r2.control.cmd_vel=twist", "robots.r2.topics.scan=lidar/scan", "heading.source=imu"]
    world, bridge = written(lab(tmp_path, "turtlebot4"), tmp_path, *(f"--set={each}" for each in changes))
    topics = {each.text for each in world.iter() if each.tag.endswith("topic")}
    assert {entry["gz_topic_name"] for entry in bridge} == topics | {"/clock"}
    types = {
        entry["ros_topic_name"]: (entry["ros_type_name"].split("/")[2], entry["direction"])
        for entry in bridge
    }
    assert {topic.removeprefix("/fleet/r2/"): kind for topic, kind in types.items() if "/r2/" in topic} == {
        "cmd_vel": ("Twist", "ROS_TO_GZ"),
        "odom": ("Odometry", "GZ_TO_ROS"),
        "true_odom": ("Odometry", "GZ_TO_ROS"),
        "imu": ("Imu", "GZ_TO_ROS"),
        "lidar/scan": ("LaserScan", "GZ_TO_ROS"),
        "oakd/rgb/preview/image_raw": ("Image", "GZ_TO_ROS"),
        "oakd/rgb/preview/camera_info": ("CameraInfo", "GZ_TO_ROS"),
    }
    assert types["/fleet/r1/cmd_vel"][0] == "TwistStamped" and "/clock" in types


def test_the_apriltag_library_reads_each_robots_picture(tmp_path):
    detector = pytest.importorskip("pupil_apriltags").Detector("tag36h11")
    ids = '--set=bridge.ids={"tag36h11:0": r1, "tag36h11:586": r2, "tag36h11:41": r3}'
    world, _ = written(lab(tmp_path), tmp_path, ids, "--set=bridge.tag_size=0.2")
    for name, number in (("r1", 0), ("r2", 586), ("r3", 41)):
        cube = world.find(f"model[@name='{name}']//visual[@name='tags_0']")
        picture = (255 * imread(tmp_path / cube.findtext(".//albedo_map"))[..., 0]).astype(np.uint8)
        (tag,), (side, *_) = detector.detect(picture), numbers(cube, "geometry/box/size")
        assert (tag.tag_id, tag.hamming) == (number, 0)
        assert np.ptp(tag.corners[:, 0]) / len(picture) * side == approx(0.2, rel=0.01)
        assert numbers(cube, "pose")[2] - side / 2 > 0.2  # above the laser


@pytest.mark.parametrize(
    ("base", "sensor", "change", "said"),
    [
        ("mavros", "uvdar", "", "r1 is a drone under mavros"),
        ("holonomic", "laser", "", "r1 is a holonomic base"),
        ("turtlebot3", "laser", "robots.r3.control.drive=holonomic", "r3 is a holonomic base"),
        ("turtlebot3", "uwb_angle", "", "neither a laser nor a camera"),
        ("turtlebot3", "apriltag", "bridge.ids={a: r1, b: r2, c: r3}", "'a' cannot be drawn"),
        ("turtlebot3", "apriltag", "sensor.field_of_view=6", "`field_of_view` of at most"),
    ],
)
def test_what_it_cannot_model_is_refused_by_name(tmp_path, capsys, base, sensor, change, said):
    words = ["gazebo", str(lab(tmp_path, base, sensor)), "--out", str(tmp_path / "out")]
    assert main(words + [f"--set={change}"] * bool(change)) == 2
    assert said in capsys.readouterr().err and not (tmp_path / "out").exists()


def test_an_edited_world_is_not_overwritten(tmp_path, capsys):
    for _ in range(2):
        written(lab(tmp_path), tmp_path)
    (tmp_path / "world.sdf").write_text("mine")
    for folder in (tmp_path, tmp_path / "world.sdf"):
        assert main(["gazebo", "flat", "--out", str(folder)]) == 2
    assert (tmp_path / "world.sdf").read_text() == "mine" and "differs" in capsys.readouterr().err


def test_a_frame_stays_text(tmp_path):
    world, _ = written(lab(tmp_path), tmp_path, "--set=bridge.frame=a<b>&{robot}")
    assert [each.text for each in world.iter("gz_frame_id")] == [f"a<b>&r{number}" for number in (1, 2, 3)]


@pytest.mark.parametrize(("sensor", "detector"), [("apriltag", "apriltag_ros"), ("aruco", "ros2_aruco")])
def test_each_robot_has_a_detector_and_a_physical_robots_nodes_on_simulated_time(tmp_path, sensor, detector):
    written(lab(tmp_path, sensor=sensor), tmp_path)
    bridge, *nodes = gazebo.gazebo_nodes(load_scenario(tmp_path / "lab.yaml"), tmp_path)
    assert (bridge.package, bridge.parameters) == (
        "ros_gz_bridge",
        {"config_file": str(tmp_path / "bridge.yaml")},
    )
    own = [node for node in nodes if node.namespace == "r2"]
    assert [node.executable for node in own] == [
        "formation_agent",
        "watchdog",
        "sensor_bridge",
        f"{sensor}_node",
    ]
    assert own[-1].package == detector and "36h11" in str(own[-1].parameters)
    assert all(node.parameters["use_sim_time"] and not node.parameters.get("armed") for node in nodes)


def test_robots_with_cameras_start_far_enough_apart_to_see_each_others_tags(tmp_path):
    world, _ = written(lab(tmp_path, count=2), tmp_path)
    assert math.dist(*(numbers(world, f"model[@name='{name}']/pose")[:2] for name in ("r1", "r2"))) >= 0.9
