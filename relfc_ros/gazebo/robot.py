"""One robot in Gazebo: its model, the pictures of its tags, and the topics that must be bridged."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

from relfc_ros.agent.io import message_types, topics
from relfc_ros.errors import InputError
from relfc_ros.gazebo.bodies import body_of
from relfc_ros.gazebo.sdf import box, collision, cylinder, element, pose, solid, system, visual
from relfc_ros.gazebo.tags import WITH_BORDER, tag_picture
from relfc_ros.scenario.detectors import Detector, detectors_of
from relfc_ros.scenario.scenario import Scenario

TRUTH = "true_odom"  # a robot's topic, which no agent reads
GRIP = 100.0  # the friction of tyres and floor. Gazebo's physics lets wheels skid on much less.

_GROUND_CLEARANCE, _TYRE_WIDTH, _TREAD = 0.01, 0.018, 0.002  # m
_WHEEL_MASS, _CASTER_RADIUS = 0.05, 0.01  # kg and m
_ACCELERATION, _TURN_ACCELERATION = 1.0, 12.0  # m/s² and rad/s²
_TURRET, _TURRET_HEIGHT = 0.063, 0.06  # m across and high, round the laser's plane
_RAYS, _LASER_NOISE = 360, 0.01
_SENSOR_RATE, _ODOMETRY_RATE, _TRUTH_RATE = 5, 25, 10  # Hz
_WIDEST_VIEW = 2.5  # rad


class Topic(NamedTuple):
    """A topic that has one name in Gazebo and in ROS."""

    name: str
    ros_type: str
    gz_type: str
    direction: str = "GZ_TO_ROS"


class Robot:
    """Builds `model`, `topics` and `pictures`, or raises InputError for what Gazebo cannot give the robot."""

    def __init__(self, scenario: Scenario, name: str, start: list[float]) -> None:
        self._name, self._scenario = name, scenario
        self._settings = settings = scenario.settings.for_robot(name)
        self.body = body_of(name, settings, scenario.source)
        self.topics: list[Topic] = []
        self.pictures: dict[str, bytes] = {}  # by file name
        detectors = detectors_of(scenario.settings)
        if (number := min(settings.published.keys() - detectors.keys(), default=None)) is not None:
            raise InputError(
                f"{scenario.source}: {name}'s {settings.sensor_label(number)} gives "
                f"{settings.all_sensors[number].kind} readings, and is neither a laser nor a camera whose "
                "`bridge` reads apriltag_ros or ros2_aruco. Gazebo has only those. relfc up simulates any."
            )
        parts = [*self._chassis(), *self._laser(), *self._imu(), *self._tags(detectors)]
        parts += [self._camera(number, detectors[number]) for number in settings.published]
        self.model = element(
            "model",
            element("link", *parts, name="base"),
            *self._wheel("left", 1),
            *self._wheel("right", -1),
            self._drive(),
            self._truth(),
            name=name,
            pose=start,
        )

    def _topic(self, name: str, ros_type: str, gz_type: str, direction: str = "GZ_TO_ROS") -> str:
        self.topics.append(
            Topic(topics.of_robot(self._name, name), ros_type, f"gz.msgs.{gz_type}", direction)
        )
        return self.topics[-1].name

    def _chassis(self) -> list[Element]:
        """A solid block. Its weight is low, and a third of the way from the axle to a caster that glides."""
        body = self.body
        height, mass = body.height - _GROUND_CLEARANCE, body.mass - 2 * _WHEEL_MASS
        shape = cylinder(body.width, height) if body.is_round else box(body.width, body.width, height)
        across, up = mass * body.width**2 / (16 if body.is_round else 12), mass * height**2 / 12
        inertia = {"ixx": across + up, "iyy": across + up, "izz": 2 * across}
        ball = {"sphere": {"radius": _CASTER_RADIUS}}
        return [
            element("inertial", pose=pose(body.caster / 3, 0, body.height / 3), mass=mass, inertia=inertia),
            *solid("chassis", pose(body.centre, 0, body.height - height / 2), shape, 0.2),
            collision("caster", pose(body.caster, 0, _CASTER_RADIUS), ball, friction=0),
        ]

    def _wheel(self, side: str, sign: int) -> list[Element]:
        """It touches the floor along its crown, since the edges of a wide cylinder would scrub in turns."""
        radius, spin = self.body.wheel_radius, _WHEEL_MASS * self.body.wheel_radius**2 / 2
        link = element(
            "link",
            element("inertial", mass=_WHEEL_MASS, inertia={"ixx": spin / 2, "iyy": spin / 2, "izz": spin}),
            visual("tyre", pose(), cylinder(2 * radius, _TYRE_WIDTH), 0.05),
            collision("tread", pose(), cylinder(2 * radius, _TREAD), GRIP),
            name=f"{side}_wheel",
            pose=pose(0, sign * self.body.wheel_separation / 2, radius, (-math.pi / 2, 0, 0)),
        )
        ends = {"parent": "base", "child": f"{side}_wheel", "axis": {"xyz": (0, 0, 1)}}
        return [link, element("joint", name=f"{side}_axle", type="revolute", **ends)]

    def _drive(self) -> Element:
        body, settings = self.body, self._settings
        command = message_types.COMMANDS[settings.control.cmd_vel]
        return system(
            "DiffDrive",
            left_joint="left_axle",
            right_joint="right_axle",
            wheel_separation=body.wheel_separation,
            wheel_radius=body.wheel_radius,
            min_linear_velocity=-body.top_speed,
            max_linear_velocity=body.top_speed,
            min_linear_acceleration=-_ACCELERATION,
            max_linear_acceleration=_ACCELERATION,
            min_angular_acceleration=-_TURN_ACCELERATION,
            max_angular_acceleration=_TURN_ACCELERATION,
            topic=self._topic(settings.topics.cmd_vel, command, "Twist", "ROS_TO_GZ"),
            odom_topic=self._topic(settings.topics.odometry, message_types.ODOMETRY, "Odometry"),
            odom_publish_frequency=_ODOMETRY_RATE,
            frame_id=topics.odometry_frame(self._name),
            child_frame_id=topics.body_frame(self._name),
        )

    def _truth(self) -> Element:
        return system(
            "OdometryPublisher",
            odom_topic=self._topic(TRUTH, message_types.ODOMETRY, "Odometry"),
            odom_publish_frequency=_TRUTH_RATE,
            odom_frame=topics.WORLD_FRAME,
            robot_base_frame=topics.body_frame(self._name),
        )

    def _laser(self) -> list[Element]:
        """Its turret, as thick as any collar, and the laser itself if the robot reads it."""
        settings = self._settings
        assert settings.laser
        (x, y, *_), rpy, height = (
            settings.laser.mount.position,
            settings.laser.mount.rpy,
            self.body.laser_height,
        )
        diameter = max(sensor.diameter or _TURRET for sensor in settings.all_sensors)
        turret = solid("turret", pose(x, y, height), cylinder(diameter, _TURRET_HEIGHT), 0.9)
        if not settings.reads_laser:
            return turret
        rays = {"samples": _RAYS, "min_angle": 0, "max_angle": math.tau * (1 - 1 / _RAYS)}
        nearest, farthest = self.body.laser_range
        lidar = {"scan": {"horizontal": rays}, "range": {"min": nearest, "max": farthest}}
        noise = Element("type")
        noise.text = "gaussian"
        sensor = element(
            "sensor",
            element("lidar", element("noise", noise, stddev=_LASER_NOISE), **lidar),
            name="laser",
            type="gpu_lidar",
            pose=pose(x, y, height, rpy),
            update_rate=_SENSOR_RATE,
            topic=self._topic(settings.topics.scan, message_types.SCAN, "LaserScan"),
        )
        return [*turret, sensor]

    def _imu(self) -> list[Element]:
        if "imu" not in self._settings.attitude_sources:
            return []
        topic = self._topic(self._settings.topics.imu, message_types.IMU, "IMU")
        return [element("sensor", name="imu", type="imu", update_rate=_ODOMETRY_RATE, topic=topic)]

    def _camera(self, number: int, detector: Detector) -> Element:
        sensor, bridge = self._settings.all_sensors[number], self._scenario.settings.bridges[number]
        assert bridge
        if not 0 < (sensor.field_of_view or 0) <= _WIDEST_VIEW:
            raise InputError(
                f"{self._scenario.source}: {self._settings.sensor_label(number)}: a camera in Gazebo needs a "
                f"`field_of_view` of at most {_WIDEST_VIEW} rad."
            )
        frame, image, info = (
            bridge.expand(template, self._name)[0]
            for template in (bridge.frame or "camera", detector.image_topic, detector.info_topic)
        )
        x, y, z = [*sensor.mount.position, 0.0][:3]
        width, height = self.body.picture
        camera = {
            "horizontal_fov": sensor.field_of_view,
            "image": {"width": width, "height": height, "format": "L8"},
            "clip": {"near": 0.05, "far": 20},
            "camera_info_topic": self._topic(info, "sensor_msgs/msg/CameraInfo", "CameraInfo"),
        }
        return element(
            "sensor",
            name=f"camera_{number}",
            type="camera",
            pose=pose(x, y, z or self.body.height, sensor.mount.rpy),
            update_rate=_SENSOR_RATE,
            topic=self._topic(image, "sensor_msgs/msg/Image", "Image"),
            gz_frame_id=frame,
            camera=camera,
        )

    def _tags(self, detectors: dict[int, Detector]) -> list[Element]:
        """For each kind of camera, a cube with the robot's tag on every face. They lie above the laser."""
        cubes, top = [], self.body.laser_height + _TURRET_HEIGHT / 2
        for number, detector in detectors.items():
            bridge, side = self._scenario.settings.bridges[number], WITH_BORDER * detector.tag_size
            assert bridge
            file = f"{self._name}_tag_{number}.png"
            self.pictures[file] = tag_picture(bridge, self._name, self._scenario.source)
            x, y, z = [*(self._settings.all_sensors[number].tag or (0.0, 0.0)), 0.0][:3]
            z = max(z, top + side / 2)
            top = z + side / 2
            # It glows, as the world has no diffuse light, and a detector misses a face that is in the shade.
            paper = {"albedo_map": file, "emissive_map": file, "metalness": 0, "roughness": 1}
            material = {
                "diffuse": (0.4, 0.4, 0.4, 1),
                "emissive": (0.7, 0.7, 0.7, 1),
                "pbr": {"metal": paper},
            }
            cube = {"pose": pose(x, y, z), "geometry": box(side, side, side), "material": material}
            cubes.append(element("visual", name=f"tags_{number}", **cube))
        return cubes
