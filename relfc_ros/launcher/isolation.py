"""Keeps a simulation or a replay on this machine, where it cannot reach a real robot. It imports no ROS.

ROS_AUTOMATIC_DISCOVERY_RANGE is not enough: it limits whom a node looks for, not who finds it.
"""

import importlib.metadata
import ipaddress
import os
import random
import socket
from collections.abc import Iterator

from relfc_ros.resources import share_directory


def isolated_environment(private: bool = False) -> dict[str, str]:
    """Return the environment variables with which a node looks for others only on this machine.

    `private` also picks a random ROS domain, unless the user has set one.
    """
    variables = {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_DISCOVERY_SERVER": "",
    }
    if os.environ.get("ROS_DISTRO") == "humble":  # which has only the older variable
        variables["ROS_LOCALHOST_ONLY"] = "1"
    if private and not os.environ.get("ROS_DOMAIN_ID"):
        variables["ROS_DOMAIN_ID"] = str(random.SystemRandom().randint(1, 101))
    return variables


def confined_environment() -> dict[str, str]:
    """Return the environment variables with which no other machine can find a node either.

    That takes Fast DDS, the default RMW. `is_confined` tells a node whether it has worked.
    """
    if "fastrtps" not in (os.environ.get("RMW_IMPLEMENTATION") or "fastrtps"):
        return isolated_environment()
    profile = str(share_directory() / "config" / "loopback.xml")
    variables = isolated_environment() | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",  # any other adds a transport on every interface
        "ROS_LOCALHOST_ONLY": "",
        "FASTDDS_DEFAULT_PROFILES_FILE": profile,
    }
    return variables if _is_fast_dds_3() else variables | {"FASTRTPS_DEFAULT_PROFILES_FILE": profile}


def is_confined() -> bool:
    """Whether this process has no way to another machine: all its IP sockets are UDP, on the loopback.

    A TCP socket counts as a way out even there, since it may lead to a router such as Zenoh's.
    """
    try:
        return all(
            kind == socket.SOCK_DGRAM and ipaddress.ip_address(address).is_loopback
            for kind, address in _ip_sockets()
        )
    except OSError:
        return False


def _ip_sockets() -> Iterator[tuple[int, str]]:
    """The type and the address of each of this process's IP sockets. One with no port has carried nothing."""
    for name in os.listdir("/proc/self/fd"):
        try:
            found = socket.socket(fileno=int(name))
        except OSError:  # it is no socket, or has been closed meanwhile
            continue
        try:
            if found.family in (socket.AF_INET, socket.AF_INET6) and found.getsockname()[1]:
                yield found.type, found.getsockname()[0]
        finally:
            found.detach()


def _is_fast_dds_3() -> bool:
    """From that version on, which came with Kilted, the older name of the profile's variable warns."""
    try:
        return int(importlib.metadata.version("ros-fastdds").partition(".")[0]) >= 3
    except importlib.metadata.PackageNotFoundError:
        return os.environ.get("ROS_DISTRO", "") >= "kilted"
