"""Defines a replay's topics and its nodes. It imports no ROS.

Apart from the markers and frames for RViz, all that a replay publishes is under PREFIX, where no robot
listens. None of it is a command.
"""

import dataclasses
import json
import math
import os
from collections.abc import Sequence
from typing import NamedTuple

from relfc_ros.agent.io import message_types, topics, wire
from relfc_ros.errors import InputError
from relfc_ros.launcher.node_specs import (
    NodeSpec,
    check_distributed,
    class_parameters,
    require_bag_libraries,
    scenario_parameters,
)
from relfc_ros.logs.events import Log, Moved
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import Overrides

PREFIX = "/replay"
TRUTH = PREFIX + topics.TRUTH
STEP = f"{PREFIX}/swarm/step"  # a Float64MultiArray, from `pack_step`
REJECTED = "rejected"  # a UInt64 that each agent publishes after the last step

RESULT = "replay.json"  # in the player's `results` folder

_MAX_AGENTS = 24  # each is a process, and DDS looks for only about 32 on one host
_NAMES = {
    message_types.IMU: "imu",
    message_types.ODOMETRY: "odom",
    message_types.CONTROL_INPUT: topics.CONTROL_INPUT,
}


class ReplayedTopic(NamedTuple):
    """A topic on which a replay publishes one robot's messages of one type. Also called a channel."""

    robot: int
    kind: str  # the message type
    topic: str
    sensor: int = 0  # whose measurements


class ReplayRequest(NamedTuple):
    """What to play: the arguments of `open_log`, the speed, and the start in s."""

    paths: Sequence[str]
    scenario: str | None
    overrides: Overrides
    rate: float
    start: float


def replayed(robot: str, topic: str) -> str:
    """The full name of a robot's topic in a replay."""
    return f"{PREFIX}/{robot}/{topic}"


def channels(scenario: Scenario, is_stepped: bool) -> list[ReplayedTopic]:
    """List the topics on which a replay feeds the agents.

    Each robot has one for its heading, if its readings need that, and one for each sensor. It has one for
    its inputs too unless `is_stepped`, where the inputs travel in the step message.
    """
    found = []
    for robot, (name, own) in enumerate(zip(scenario.names, scenario.robots)):
        kinds = [] if is_stepped else [message_types.CONTROL_INPUT]
        if scenario.settings.reruns_need_headings and own.heading_source != "none":
            kinds.insert(0, wire.attitude_topics(name, own)[own.heading_source].type)
        found += [ReplayedTopic(robot, kind, replayed(name, _NAMES[kind])) for kind in kinds]
        for sensor in own.carried:
            topic = topics.sensor_topic(name, own, sensor)
            found.append(ReplayedTopic(robot, message_types.MEASUREMENTS, PREFIX + topic, sensor))
    return found


def pack_step(time: float, counts: Sequence[int], inputs: Sequence[Moved]) -> list[float]:
    """Encode one step of a replay as the data of a message on STEP.

    `time` is NaN after the last step. `counts` says how many messages the step has on each channel. The
    inputs travel with the step, since a message for each would be most of a replay's cost.
    """
    rows = [(moved.time, moved.robot, moved.sequence or 0, *moved.velocity) for moved in inputs]
    return list(map(float, [time, *counts, *(number for row in rows for number in row)]))


def unpack_step(data: list[float], channels: int, dimension: int) -> tuple[float, list[int], list[Moved]]:
    """Decode the data from `pack_step` into its time, counts and inputs. `channels` is their number."""
    rows = (data[start : start + 3 + dimension] for start in range(1 + channels, len(data), 3 + dimension))
    inputs = [
        Moved(time, int(robot), velocity, int(number) or None) for time, robot, number, *velocity in rows
    ]
    return data[0], list(map(int, data[1 : 1 + channels])), inputs


def replay_nodes(log: Log, request: ReplayRequest, *, viz: bool = True, results: str = "") -> list[NodeSpec]:
    """List the nodes of a replay: an agent for each robot, the player, and optionally the viewer."""
    if not request.rate > 0:
        raise InputError(
            f"the rate, {request.rate:g}, must be above 0. Give 1 for real time, or inf for no pause."
        )
    if not 0 <= request.start < math.inf:
        raise InputError(f"the start, {request.start:g}, must be 0 or more seconds into the log.")
    scenario = _started_late(log) if request.start else log.scenario
    check_distributed(scenario)
    if len(scenario.names) > _MAX_AGENTS:
        raise InputError(
            f"{log.name} has {len(scenario.names)} robots, and a replay starts at most {_MAX_AGENTS} "
            "processes. Use relfc analyze."
        )
    require_bag_libraries()  # with which the player encodes any log's messages
    whole, namespace = scenario_parameters(scenario), PREFIX.strip("/")
    agent = whole | class_parameters(scenario, with_law=False)
    nodes = [
        NodeSpec("replay_agent", f"{namespace}/{name}", agent | {"robot": name}, True)
        for name in scenario.names
    ]
    if viz:
        nodes.append(NodeSpec("swarm_viz", namespace, whole | {"prefix": PREFIX}))
    source = request.scenario and _absolute(request.scenario)
    placed = request._replace(paths=list(map(_absolute, request.paths)), scenario=source)
    player = {"request": json.dumps(placed), "results": results}
    return [*nodes, NodeSpec("replay_player", namespace, player, True)]


def _started_late(log: Log) -> Scenario:
    """Return the log's scenario, adjusted for a replay that starts partway through.

    The robots have left `formation.start` by then, so a first sighting initialises each estimate. Ranges
    alone cannot do that, so with them the scenario is unchanged.
    """
    settings = log.scenario.settings
    if settings.ranges_alone:
        log.note("Ranges give no direction, and the filters begin at formation.start even at a later start.")
        return log.scenario
    estimator = dataclasses.replace(settings.estimator, initial_sigma=None)
    return dataclasses.replace(log.scenario, settings=dataclasses.replace(settings, estimator=estimator))


def _absolute(path: str) -> str:
    """Make a path absolute, since nodes start in another folder. A bundled scenario's name is left as is."""
    expanded = os.path.expanduser(path)
    return os.path.abspath(expanded) if os.path.exists(expanded) else path
