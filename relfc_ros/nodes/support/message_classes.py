"""Finds the Python class of a ROS message type from its name."""

from typing import Any

from relfc_ros.errors import InputError
from relfc_ros.launcher.messages import messages_of


def message_class(type_name: str) -> Any:
    """The class of a type such as "sensor_msgs/msg/Imu". Raises InputError if it is not installed."""
    package, _, name = type_name.split("/")
    try:
        return getattr(messages_of(package), name)
    except (ImportError, AttributeError):
        raise InputError(f"{type_name} is not installed.") from None
