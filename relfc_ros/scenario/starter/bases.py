"""The robots that `relfc init` knows, each with the lines of the scenario that describe it."""

from typing import NamedTuple


class Camera(NamedTuple):
    """A base's usual camera, as its driver names it, and the tags that suit it."""

    about: str = "62°, as a Raspberry Pi camera has"
    field_of_view: float = 1.08
    mount: str = "0.07, 0, 0.1"
    topics: str = "camera"
    frame: str = "camera"
    tag_size: float = 0.1  # m
    top: float = 0.25  # m from the floor, above which tags hide nothing from a laser


class Base(NamedTuple):
    """A kind of robot."""

    summary: str
    safe_distance: float  # between two centres, in m
    spacing: float  # between neighbours in the shape, in m
    text: str  # the rest of the `control` section, and any sections that follow from the base
    flies: bool = False
    has_laser: bool = False  # as it is sold
    camera: Camera = Camera()

    def with_laser(self) -> "Base":
        return self._replace(text=self.text.replace("  # scan: scan  # with a laser\n", _ADDED_LASER))


_LAG = "# MEASURE: the seconds that it takes to reach 63% of a new speed"
_TOPICS = """
topics:  # each in the robot's namespace, such as /r1/cmd_vel
  cmd_vel: cmd_vel
  odometry: odom
"""


def _turtlebot3(base: str, speed: float, turn_rate: float, obstacle_distance: float, laser: float) -> str:
    return f"""\
  drive: differential
  base: {base}  # its body in Gazebo
  cmd_vel: twist_stamped  # CHECK: on Humble it takes twist
  max_speed: {speed}
  max_turn_rate: {turn_rate}
  resolution: 0.01  # its driver cuts off what is finer
  lag: 0.25  {_LAG}
  obstacle_distance: {obstacle_distance}  # from its axle to all that its laser sees. Without a laser, 0

laser:
  mount: {{position: [{laser}, 0]}}
  nan_is_clear: true  # the LDS-02's driver gives NaN where a ray meets nothing
  # blind: [[2.9, -2.9]]  # CHECK: directions in which a mast of yours blocks it
{_TOPICS}  scan: scan
"""


_BURGER = _turtlebot3("turtlebot3", 0.22, 2.84, 0.22, -0.03)
_WAFFLE = _turtlebot3("turtlebot3_waffle", 0.26, 1.82, 0.33, -0.064)  # its rear corners are 0.24 m out

_OAK_D = Camera(
    "42°, as the OAK-D's square preview has",
    0.74,
    "-0.06, 0, 0.24",
    "oakd/rgb/preview",
    "oakd_rgb_camera_optical_frame",
    tag_size=0.16,  # since that has only 250 pixels a side
    top=0.35,
)
_TURTLEBOT4 = f"""\
  drive: differential
  base: turtlebot4  # its body in Gazebo
  reverse: false  # a Create 3 backs up only 0.15 m, unless its safety_override is changed
  cmd_vel: twist_stamped  # CHECK: on Humble it takes twist
  max_speed: 0.26
  max_acceleration: 0.9
  max_turn_rate: 1.9
  lag: 0.2  {_LAG}
  obstacle_distance: 0.27  # from its centre to all that its laser sees. For a bare Create 3, 0

laser:
  mount: {{position: [-0.04, 0], rpy: [0, 0, 1.5708]}}  # it faces left. On the Lite, x is 0.004
{_TOPICS}  scan: scan
"""

_HOLONOMIC = f"""\
  drive: holonomic
  cmd_vel: twist_stamped  # CHECK: or twist. `ros2 topic info /r1/cmd_vel` tells
  max_speed: 0.3  # CHECK: no more than the base makes sideways
  max_acceleration: 1.0
  lag: 0.2  {_LAG}
  tolerance: 0.04  # this near its place, it parks
{_TOPICS}  # scan: scan  # with a laser
"""
_ADDED_LASER = """\
  scan: scan

laser:
  mount: {position: [0, 0], rpy: [0, 0, 0]}  # MEASURE: from the robot's centre, and which way it faces
"""

_MAVROS = f"""\
  cmd_vel: twist_stamped
  cmd_vel_frame: odometry  # with its default mav_frame, LOCAL_NED, mavros takes east, north and up
  max_speed: 1.0
  max_acceleration: 2.0
  lag: 0.4  {_LAG}
  tolerance: 0.15  # this near its place, it just hovers

# Give each drone a MAVLink system id of its own. Take off, run `relfc arm`, and then switch to OFFBOARD or
# GUIDED: a drone is sent zeros until then. No obstacle is avoided, nor the ground.
topics:  # each in the drone's namespace, such as /r1/mavros/local_position/odom
  cmd_vel: mavros/setpoint_velocity/cmd_vel
  odometry: mavros/local_position/odom
"""

BASES = {
    "turtlebot3": Base("TurtleBot3 Burger", 0.35, 1.5, _BURGER, has_laser=True, camera=Camera(top=0.2)),
    "turtlebot4": Base(
        "TurtleBot 4, or its Create 3 base", 0.5, 1.5, _TURTLEBOT4, has_laser=True, camera=_OAK_D
    ),
    "holonomic": Base("a base with mecanum or omni wheels, up to 0.4 m across", 0.55, 1.5, _HOLONOMIC),
    "mavros": Base("a drone under PX4 or ArduPilot, through mavros", 2.0, 5.0, _MAVROS, flies=True),
    "turtlebot3_waffle": Base(
        "TurtleBot3 Waffle Pi",
        0.58,
        1.5,
        _WAFFLE,
        has_laser=True,
        camera=Camera(mount="0.076, 0, 0.1", top=0.15),
    ),
}
