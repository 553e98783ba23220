"""Finds the Python class of a ROS message type from its name."""

import importlib
from typing import Any

from relfc_ros.errors import InputError
from relfc_ros.launcher.messages import tf_messages
from relfc_ros.sensing.bridge.families import TF_TYPE


def message_class(type_name: str) -> Any:
    """The class of a type such as "sensor_msgs/msg/Imu". Raises InputError if it is not installed."""
    package, _, name = type_name.split("/")
    try:
        module = tf_messages() if type_name == TF_TYPE else importlib.import_module(f"{package}.msg")
        return getattr(module, name)
    except (ImportError, AttributeError):
        raise InputError(f"{type_name} is not installed.") from None
