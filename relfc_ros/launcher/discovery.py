"""What keeps a process from finding other ROS nodes, judged by its environment. It imports no ROS."""

import contextlib
import os
import re
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path

from relfc_ros.errors import RunError
from relfc_ros.launcher.isolation import confined_environment
from relfc_ros.launcher.namespaces import VARIABLE

Environment = Mapping[str, str]

_SEARCHED = 32  # participants of a domain that Fast DDS looks for on this machine, without multicast
_DOMAINS = range(102)  # the ports of higher ones are among those that Linux hands out at random
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
_RANGE_OFF = "ROS_AUTOMATIC_DISCOVERY_RANGE=OFF hides every other process. Unset it."
_PLAIN_CLIENT = re.compile(r"(<discoveryProtocol>\s*)CLIENT\b")


@contextlib.contextmanager
def as_super_client() -> Iterator[None]:
    """Inside it, a node that starts here or in a child process gets a Discovery Server's whole graph.

    A plain client is told only of the topics that it uses. A profile that asks for one overrules
    ROS_SUPER_CLIENT, so an amended copy takes its place. Without a server, this has no effect.
    """
    changes = {"ROS_SUPER_CLIENT": "TRUE"}
    with contextlib.ExitStack() as stack:
        for profile in {os.environ[name] for name in _PROFILE_VARIABLES if os.environ.get(name)}:
            with contextlib.suppress(OSError, UnicodeError):  # nothing here may hold up a stop
                text, count = _PLAIN_CLIENT.subn(r"\1SUPER_CLIENT", Path(profile).read_text())
                if count:
                    copy = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="relfc-")), "dds.xml")
                    copy.write_text(text)
                    changes |= {
                        name: str(copy) for name in _PROFILE_VARIABLES if os.environ.get(name) == profile
                    }
        for variable, value in changes.items():
            if variable in os.environ:
                stack.callback(os.environ.update, {variable: os.environ[variable]})
            else:
                stack.callback(os.environ.pop, variable)
            os.environ[variable] = value
        yield


def describe_network(environment: Environment = os.environ) -> str:
    """Say where nodes are looked for, as in "ROS domain 0, on this machine only"."""
    where = f"ROS domain {_domain(environment)}"
    if namespace := environment.get(VARIABLE):
        where += f", under {VARIABLE}={namespace}"
    if server := _server(environment):
        return f"{where}, through the Discovery Server {server}"
    is_local = _range(environment) == "LOCALHOST" and not environment.get("ROS_STATIC_PEERS")
    return where + ", on this machine only" * (is_local or _range(environment) == "OFF")


def discovery_limits(environment: Environment = os.environ) -> list[str]:
    """Each reason why a process with this environment may miss nodes, in sentences with the remedy."""
    limits = []
    if "zenoh" in _middleware(environment):
        limits.append(
            "With Zenoh, nodes find each other only through routers. Check that `ros2 run rmw_zenoh_cpp "
            "rmw_zenohd` runs on each machine, and that the routers are connected."
        )
    elif server := _server(environment):
        limits.append(
            f"Only the clients of the Discovery Server {server} are found. Check that it runs, and that "
            "every robot uses it. For a swarm that relfc up simulates, unset ROS_DISCOVERY_SERVER."
        )
    elif _range(environment) == "OFF":
        limits.append(_RANGE_OFF)
    elif _range(environment) == "LOCALHOST":
        setting = (
            "ROS_LOCALHOST_ONLY=1"
            if _is_localhost_only(environment)
            else "ROS_AUTOMATIC_DISCOVERY_RANGE=LOCALHOST"
        )
        peers = " and ROS_STATIC_PEERS" * bool(environment.get("ROS_STATIC_PEERS"))
        limits.append(f"{setting} looks only on this machine{peers}. Unset it to find other machines.")
    profiles = _PROFILE_VARIABLES if "fastrtps" in _middleware(environment) else ("CYCLONEDDS_URI",)
    if (variable := next(filter(environment.get, profiles), None)) and not _is_confined(environment):
        limits.append(f"The profile in {variable} may limit the peers and the interfaces.")
    if _searches_ports(environment) and not _free_places(_domain(environment)):
        limits.append(f"{_crowd(environment)} End some, or use another ROS_DOMAIN_ID.")
    return limits


def why_alone(environment: Environment = os.environ) -> list[str]:
    """`discovery_limits`, and what else on this machine may explain why no robot at all was found."""
    reasons, ports, domain = discovery_limits(environment), _bound_ports(), _domain(environment)
    if not (_free_places(domain) or _searches_ports(environment)):
        reasons.append(f"A swarm that relfc up simulates may not find this process. {_crowd(environment)}")
    if used := [str(each) for each in _DOMAINS if each != domain and _places(each) & ports]:
        reasons.append(f"Other nodes on this machine have ROS_DOMAIN_ID {', '.join(used)}.")
    return reasons


def check_room(processes: int, environment: Environment) -> None:
    """Raise RunError if this many new processes could not all find each other.

    Where only the first participants are looked for, two meet if either is among those.
    """
    if processes > 1 and _range(environment) == "OFF":
        raise RunError(f"the nodes would not find each other. {_RANGE_OFF}")
    if not _searches_ports(environment) or processes <= _free_places(_domain(environment)) + 1:
        return
    remedy = "Run fewer processes: relfc up takes --agents-per-process."
    roomy = (each for each in _DOMAINS[1:] if processes <= _free_places(each))
    if (domain := next(roomy, None)) is not None:
        remedy = f"End some of the others, or set ROS_DOMAIN_ID={domain} here and in your other terminals."
    raise RunError(f"these {processes} processes would not find each other. {_crowd(environment)} {remedy}")


def _crowd(environment: Environment) -> str:
    domain = _domain(environment)
    return (
        f"Without multicast, Fast DDS looks for only the first {_SEARCHED} participants on this machine, and "
        f"{_SEARCHED - _free_places(domain)} of those places in ROS domain {domain} are taken."
    )


def _domain(environment: Environment) -> int:
    text = environment.get("ROS_DOMAIN_ID", "").strip()
    return int(text) if text.isdecimal() else 0


def _middleware(environment: Environment) -> str:
    return environment.get("RMW_IMPLEMENTATION") or "rmw_fastrtps_cpp"


def _server(environment: Environment) -> str:
    """The addresses of the Discovery Servers, if any. Leading semicolons only number them."""
    return (
        environment.get("ROS_DISCOVERY_SERVER", "").strip(";")
        if "fastrtps" in _middleware(environment)
        else ""
    )


def _is_localhost_only(environment: Environment) -> bool:
    """Kilted dropped the older variable. The wheels do not name their distribution."""
    return environment.get("ROS_LOCALHOST_ONLY") == "1" and environment.get("ROS_DISTRO", "") < "kilted"


def _range(environment: Environment) -> str:
    """The discovery range in force. Zenoh ignores it, and Humble has only the older variable."""
    if "zenoh" in _middleware(environment):
        return ""
    if _is_localhost_only(environment):
        return "LOCALHOST"
    is_humble = environment.get("ROS_DISTRO") == "humble"
    return "" if is_humble else environment.get("ROS_AUTOMATIC_DISCOVERY_RANGE", "")


def _is_confined(environment: Environment) -> bool:
    """Whether it has the Fast DDS profile of a simulation."""
    profile = environment.get(_PROFILE_VARIABLES[0])
    return bool(profile) and profile == confined_environment().get(_PROFILE_VARIABLES[0])


def _searches_ports(environment: Environment) -> bool:
    """Whether Fast DDS finds this machine's nodes by trying a few ports, in place of multicast."""
    if "fastrtps" not in _middleware(environment) or _server(environment):
        return False
    is_humble = environment.get("ROS_DISTRO") == "humble"
    return _is_confined(environment) or (_range(environment) == "LOCALHOST" and not is_humble)


def _places(domain: int) -> set[int]:
    """The discovery ports of a domain's first participants, by the formula of the RTPS standard."""
    return {7410 + 250 * domain + 2 * participant for participant in range(_SEARCHED)}


def _free_places(domain: int) -> int:
    return len(_places(domain) - _bound_ports())


def _bound_ports() -> set[int]:
    """The UDP ports in use on this machine; none if the system does not tell."""
    try:
        rows = Path("/proc/net/udp").read_text().splitlines()[1:]
    except OSError:
        return set()
    return {int(row.split()[1].partition(":")[2], 16) for row in rows}
