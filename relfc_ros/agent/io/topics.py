"""The names of the topics. Those of one robot are relative to its namespace."""

from relfc_ros.settings.robot_settings import RobotSettings

MEASUREMENTS = "measurements"
CONTROL_INPUT = "control_input"
ESTIMATES = "estimates"
TRIP_REPORT = "trip_report"
SIMULATED_CMD_VEL = "simulated_cmd_vel"  # in place of `cmd_vel`, where that might reach a real base

DRIVE, STAMPED_DRIVE = "/formation/cmd_vel", "/formation/cmd_vel_stamped"
SCALE = "/formation/scale"
SHAPE = "/formation/shape"
LEAVE, JOIN, FOLLOW = "/formation/leave", "/formation/join", "/formation/follow"
ROBOT_ORDERS = {"leave": LEAVE, "join": JOIN, "follow": FOLLOW}  # each takes a robot's name
ARM = "/formation/arm"
STOP = "/formation/stop"
STOPS = "/formation/stops"
ODOMETRY = "/formation/odom"
GOAL, MAP, PATH = "/formation/goal_pose", "/formation/map", "/formation/path"
TRIP, TRIP_STATUS = "/formation/trip", "/formation/trip_status"

TRUTH = "/swarm/truth"
SCENARIO = "/swarm/scenario"
MEMBERS = "/swarm/members"  # only in a replay
MARKERS = "/swarm/markers"
REMOVE = "/swarm/remove"
RESTORE = "/swarm/restore"
DIAGNOSTICS = "/diagnostics"
TF = "/tf"

WORLD_FRAME = "world"
FORMATION_ODOMETRY_FRAME, FORMATION_FRAME = "formation_odom", "formation_base_link"
COMMON_FRAME = "common"  # an orientation with no origin, so it is not on /tf


def of_robot(robot: str, topic: str) -> str:
    """The full name of a robot's topic."""
    return topic if topic.startswith("/") else f"/{robot}/{topic}"


def body_frame(robot: str) -> str:
    return f"{robot}/base_link"


def odometry_frame(robot: str) -> str:
    return f"{robot}/odom"


def laser_frame(robot: str) -> str:
    return f"{robot}/laser"


def command_frame(robot: str, settings: RobotSettings) -> str:
    """The frame id of a robot's `cmd_vel`."""
    return body_frame(robot) if settings.control.cmd_vel_frame == "body" else odometry_frame(robot)


def estimates_frame(robot: str, settings: RobotSettings) -> str:
    """The frame id of a robot's estimates: the common frame, or its own if it shares no heading."""
    return COMMON_FRAME if settings.heading.shared else odometry_frame(robot)


def sensor_topics(robot: str, settings: RobotSettings) -> dict[int, str]:
    """The full name of the topic of each sensor of a robot that has one, by the sensor's number."""
    return {number: sensor_topic(robot, settings, number) for number in settings.published}


def sensor_topic(robot: str, settings: RobotSettings, sensor: int) -> str:
    return of_robot(robot, f"{MEASUREMENTS}/{settings.sensor_names[sensor]}".rstrip("/"))


def sensor_frame(robot: str, settings: RobotSettings, sensor: int) -> str:
    """The frame id of a robot's measurements by the sensor of this number."""
    if settings.all_sensors[sensor].frame == "body":
        return f"{robot}/{settings.sensor_names[sensor] or 'sensor'}"
    return estimates_frame(robot, settings)


def autopilot_state(robot: str, settings: RobotSettings) -> str:
    """The full name of the topic on which mavros gives the flight mode, or "" for any other base."""
    mavros = settings.topics.mavros
    return "" if mavros is None or not settings.is_driven else of_robot(robot, f"{mavros}state")


def only_listens(node: str) -> bool:
    """Whether a node's name is that of a tool which subscribes to topics, and drives nothing."""
    return any(mark in node for mark in ("recorder", "_ros2cli", "rviz", "rqt", "foxglove", "/swarm_viz"))
