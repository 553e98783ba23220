"""The sensors that `relfc init` knows, each with the lines of the scenario that describe it."""

from string import Template
from typing import NamedTuple

from relfc_ros.scenario.starter.bases import Camera


class Sensor(NamedTuple):
    """A way for robots to sense each other, with its driver."""

    summary: str
    text: str  # the `sensor` section and any `bridge` section, which `ids` will end
    sensor_id: str  # of robot number {}
    errors: str = ""  # lines of `simulation`, where it differs from typical hardware
    placing: str = "Put the robots down anywhere, facing any way."
    room: float = 0.3  # m beyond the safe distance, for `placing`
    needs_its_like: bool = False  # whether it senses only the robots that carry one too
    least_robots: int = 2
    extra_spacing: float = 0.0  # m
    time_per_robot: float = 10.0  # s of rehearsal, so that the swarm stands for its second half
    not_on_ground: str = ""  # the reason, if so
    not_in_air: str = ""

    @property
    def has_tags(self) -> bool:
        return "$tag_size" in self.text

    def fitted(self, camera: Camera, tag_size: float) -> "Sensor":
        """The same with a base's camera. Its tags are on a cube, with a white border of an eighth."""
        half = 1.25 * tag_size / 2
        sizes = {"tag_size": f"{tag_size:g}", "depth": f"{half:.3g}", "height": f"{camera.top + half:.2f}"}
        return self._replace(text=Template(self.text).substitute(camera._asdict() | sizes))


_NOISE = "# MEASURE: `relfc calibrate` fits the noise to a recording"
_CAMERA = f"""\
sensor:
  kind: range_bearing  # a camera knows the direction better than the distance
  frame: body
  range_sigma: 0.08  {_NOISE}
  bearing_sigma: 0.02
  field_of_view: $field_of_view  # CHECK: $about. A robot turns to look for the others
  mount: {{position: [$mount]}}  # MEASURE: the camera, from the robot's centre: forward, left, up
  tag: [0, 0, $height]  # MEASURE: the middle of its tags. Put one on each side of a cube, above any laser
"""
_OPTICAL = """\
  axes: optical
  tag_size: $tag_size  # MEASURE: the side of a tag's black square. The detector's file must say the same
  tag_depth: $depth  # MEASURE: from the face of a tag on a robot's side to the middle of its tags
  max_range: 8
  alive: {topic: $topics/camera_info}  # CHECK: shows that the camera works while it sees nobody
"""

_APRILTAG = f"""{_CAMERA}
bridge:  # reads apriltag_ros
  kind: tf
  topic: tf  # the robot's own, such as /r1/tf. Start the detector with -r /tf:=tf
  frame: $frame  # CHECK: the frame_id of the camera's pictures
{_OPTICAL}"""

_ARUCO = f"""{_CAMERA}
bridge:  # reads ros2_aruco, which must be built from source
  kind: fields
  topic: aruco_markers
  type: ros2_aruco_interfaces/msg/ArucoMarkers
  fields: {{id: "marker_ids[]", position: "poses[]"}}
{_OPTICAL}"""

_LASER = """\
sensor:
  kind: laser  # it reads topics.scan, from where laser.mount says
  diameter: 0.1  # MEASURE: how thick a robot is at its laser's height. docs/laser.md shows such a collar
"""

_UWB = f"""\
sensor:
  kind: range
  range_sigma: 0.14  {_NOISE}. Take 1.4 times that, as both ends share a range
  tag: [0, 0, 0.15]  # MEASURE: the antenna, from the robot's centre: forward, left, up

bridge:  # reads a sensor_msgs/Range topic for each pair. For other drivers, see docs/sensors.md
  kind: range_topics
  topic: /uwb/tof/n_{{robot_id}}/n_{{neighbour_id}}/distance  # CHECK
  both_ends: true  # a range from a to b serves b too
"""

_UWB_ANGLE = f"""\
sensor:
  kind: range_bearing
  frame: body
  range_sigma: 0.1  {_NOISE}
  bearing_sigma: 0.09
  mount: {{position: [0, 0, 0.15]}}  # MEASURE: the antenna, from the robot's centre: forward, left, up
  tag: [0, 0, 0.15]  # the same place
  # field_of_view: 2.1  # CHECK: give it if the module does not measure angles all round

bridge:  # reads nlink_parser. That is for ROS 1, so it takes a port, or ros1_bridge
  kind: fields
  topic: nlink_linktrack_aoa_nodeframe0
  type: nlink_parser/msg/LinktrackAoaNodeframe0  # CHECK: its ROS 2 ports differ. `ros2 topic info` tells
  fields: {{id: "nodes[].id", range: "nodes[].dis", bearing: "nodes[].angle"}}
  angle_unit: deg
  bearing_sign: left  # CHECK: in /r1/measurements, a robot on r1's left must have a positive bearing
"""

_UVDAR = f"""\
sensor:
  kind: position
  frame: body
  sigma: 0.4  {_NOISE}

bridge:  # reads UVDAR
  kind: fields
  topic: uvdar/measuredPoses
  type: mrs_msgs/msg/PoseWithCovarianceArrayStamped
  fields: {{id: "poses[].id", position: "poses[].pose", covariance: "poses[].covariance"}}
  frame: "{{robot}}/fcu"  # CHECK: make this its output frame. Its default gives absolute positions
  axes: flu
  max_range: 30
"""

_MOTION_CAPTURE = """\
sensor:
  kind: position
  frame: body  # CHECK: each rigid body's origin must be the robot's centre, and its x axis point forward
  sigma: 0.01

bridge:  # reads vrpn_mocap. A robot is told only where the others are from itself
  kind: motion_capture
  topic: /vrpn_mocap/{robot_id}/pose
  # axes: y_up  # CHECK: for a room whose y points up
"""


def _with_tags(summary: str, text: str, sensor_id: str) -> Sensor:
    return Sensor(
        summary,
        text,
        sensor_id,
        placing="Put the robots down facing any way, {gap:.1f} m apart or more. "
        "Nearer tags are above the picture.",
        room=0.45,
        time_per_robot=20.0,
        not_in_air="drones keep 5 m apart and tilt to move, and a camera would lose the tags "
        "that they can carry",
    )


SENSORS = {
    "laser": Sensor(
        "their own 2-D lasers, with nothing added but a paper collar",
        _LASER,
        "",
        placing="Put the robots down facing any way, {gap:.1f} m apart or more, each within 2 m of another.\n"
        "# Once armed, THEY MOVE AT ONCE, to and fro, until they know who is who. One out of sight searches.",
        needs_its_like=True,
        time_per_robot=15.0,
        not_in_air="it sees one plane",
    ),
    "apriltag": _with_tags("a camera and AprilTags", _APRILTAG, '"tag36h11:{}"'),
    "aruco": _with_tags("a camera and ArUco markers", _ARUCO, "{}"),
    "uwb": Sensor(
        "UWB radios that give ranges alone",
        _UWB,
        "{}",
        placing="Start the robots {gap:.1f} m apart or more, with 1 m free around{above} each.\n"
        "# Once armed, THEY MOVE AT ONCE, in small figures of eight, until they have found each other.",
        room=1.0,
        needs_its_like=True,
        least_robots=4,
        extra_spacing=0.5,
        time_per_robot=30.0,
    ),
    "uwb_angle": Sensor(
        "UWB radios that give range and angle: Nooploop LinkTrack AOA",
        _UWB_ANGLE,
        "{}",
        errors="  range_scale_error: 0  # these four: a radio's errors in place of a camera's\n"
        "  occlusion: false\n  long_ranges: 0.03\n  blocked_long_ranges: 0.15\n",
        not_in_air="it gives no elevation, and so cannot place a drone",
    ),
    "uvdar": Sensor(
        "UVDAR's ultraviolet cameras and lights",
        _UVDAR,
        "{}",
        not_on_ground="its errors of about 0.4 m are as large as the gaps between ground robots",
    ),
    "motion_capture": Sensor(
        "motion capture, in place of a sensor on board",
        _MOTION_CAPTURE,
        "robot{}",
        errors="  range_scale_error: 0  # these three: none of a camera's errors\n"
        "  occlusion: false\n  sensor_latency: 0.01\n",
    ),
}
