"""The topics of a recording, with their types. It needs neither ROS nor the bag libraries."""

from relfc_ros.agent import topics
from relfc_ros.scenario.scenario import Scenario

MEASUREMENTS = "relfc_ros/msg/RelativeMeasurements"
CONTROL_INPUT = "relfc_ros/msg/ControlInput"
ESTIMATES = "relfc_ros/msg/RelativeEstimates"
TRUTH = "relfc_ros/msg/SwarmTruth"
TEXT = "std_msgs/msg/String"
IMU = "sensor_msgs/msg/Imu"
ODOMETRY = "nav_msgs/msg/Odometry"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

OPERATOR_TOPICS = {
    topics.DRIVE: TWIST,
    topics.SCALE: "std_msgs/msg/Float64",
    topics.SHAPE: TEXT,
    topics.ARM: "std_msgs/msg/Bool",
    topics.STOP: "std_msgs/msg/Bool",
}


def robot_topics(scenario: Scenario, name: str) -> dict[str, str]:
    """Type -> full name, for each topic of one robot's agent."""
    settings = scenario.settings.for_robot(name)
    attitudes = {"imu": (IMU, settings.topics.imu), "odometry": (ODOMETRY, settings.topics.odometry)}
    own = [
        *(attitudes[source] for source in settings.attitude_sources),
        (MEASUREMENTS, topics.MEASUREMENTS),
        (TWIST if settings.control.cmd_vel == "twist" else TWIST_STAMPED, settings.topics.cmd_vel),
        (CONTROL_INPUT, topics.CONTROL_INPUT),
        (ESTIMATES, topics.ESTIMATES),
    ]
    return {kind: topics.of_robot(name, topic) for kind, topic in own}
