"""The ROS names of the message types on the project's topics. Importing them needs no ROS."""

from relfc_ros.agent.io import topics

MEASUREMENTS = "relfc_ros/msg/RelativeMeasurements"
CONTROL_INPUT = "relfc_ros/msg/ControlInput"
ESTIMATES = "relfc_ros/msg/RelativeEstimates"
TRUTH = "relfc_ros/msg/SwarmTruth"
STOPS = "relfc_ros/msg/Stops"
TEXT = "std_msgs/msg/String"
IMU = "sensor_msgs/msg/Imu"
ODOMETRY = "nav_msgs/msg/Odometry"
SCAN = "sensor_msgs/msg/LaserScan"
AUTOPILOT_STATE = "mavros_msgs/msg/State"
TWIST = "geometry_msgs/msg/Twist"
TWIST_STAMPED = "geometry_msgs/msg/TwistStamped"

#: The type of a base's command, for each value of `control.cmd_vel`.
COMMANDS = {"twist": TWIST, "twist_stamped": TWIST_STAMPED}

#: The type of each topic on which the operator commands the swarm.
OPERATOR_TOPICS = {
    topics.DRIVE: TWIST,
    topics.STAMPED_DRIVE: TWIST_STAMPED,
    topics.GOAL: "geometry_msgs/msg/PoseStamped",
    topics.SCALE: "std_msgs/msg/Float64",
    topics.SHAPE: TEXT,
    **dict.fromkeys(topics.ROBOT_ORDERS.values(), TEXT),
    topics.ARM: "std_msgs/msg/Bool",
    topics.STOP: "std_msgs/msg/Bool",
    topics.STOPS: STOPS,
}
