"""A broadcast comes back the same from a bag's encoding and from rclpy's."""

import math

import pytest

from relfc_ros.agent.broadcast import (
    Broadcast,
    CentreClaim,
    FrameClaim,
    LaserReport,
    PresenceClaim,
    Report,
    SharedSighting,
    State,
)
from relfc_ros.agent.io import message_types, wire
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Calls
from relfc_ros.control.reference import Orders, Source
from relfc_ros.control.targets import ShapeFit
from relfc_ros.logs.bags.types import typestore
from relfc_ros.logs.encoding import encode_broadcast

FULL = Broadcast(
    stamp=12.5,
    sequence=3,
    boot_id=2**61,
    fingerprint=2**64 - 1,
    state=int(State.DEGRADED),
    velocity=[0.1, 0.2],
    measured_velocity=[0.3, 0.4],
    wind_command=[0.5, 0.6],
    travelled=[0.7, 0.8],
    tag=[0.9, 1.0, 1.1],
    heading=1.2,
    fresh_starts=4,
    stops_version=5,
    neighbours={
        "b": Report(1.3, 1.4, [1.5, 1.6], 1.7, [1.8, 1.9], 2.0, 2.1, 2.2, [2.3, 2.4]),
        "c": Report(0.0, 0.0, [], 0.0, [], 0.0, 0.0, 0.0, []),
    },
    sightings=[SharedSighting("b", 2.5, [2.6], [2.7])],
    orders=Orders(
        2.8, 6, "row", 7, [2.9, 3.0], True, Source.OPERATOR, 8, 3.1, [3.2, 3.3, 3.4], 3.5, 3.6, True
    ),
    formation_frame=FrameClaim(2**41, 3.7, True, 9, ShapeFit(3.8, True, (0.0, 0.0, 3.0))),
    notices=[Notice(Cause.HEADING, "b", 0.5, "c", 2), Notice(Cause.LOST, "c", hops=3)],
    centre=CentreClaim([3.9, 4.0], True, [4.1, 4.2]),
    laser=LaserReport([4.3, 4.4], 4.5, [4.6, 4.7, 4.8, 4.9], ["b"], [5.0]),
    calls=Calls(["c"], [3], "b", 10),
    roster=Roster(11, "a", ["a", "b"], [1, 0]),
    presence=PresenceClaim([12, 13], [5.1, 5.2, 5.3, 5.4], [0, 1]),
)
#: It follows the full one, so that nothing of that may linger in a message that is used again.
SPARSE = FULL._replace(
    neighbours={"c": FULL.neighbours["c"]},
    sightings=[],
    notices=[],
    formation_frame=FrameClaim(),
    tag=[],
    centre=CentreClaim([], False, []),
    laser=LaserReport([], 0.0, [], [], []),
    calls=Calls([], [], "", 0),
    roster=Roster(0, "", [], []),
    presence=PresenceClaim([], [], []),
)


def through_a_bag(broadcast):
    return typestore().deserialize_cdr(encode_broadcast(broadcast), message_types.CONTROL_INPUT)


@pytest.mark.parametrize("broadcast", [FULL, SPARSE], ids=["full", "sparse"])
def test_through_a_bag(broadcast):
    assert wire.read_broadcast(through_a_bag(broadcast)) == broadcast


def test_a_notice_reads_in_words_and_one_of_an_unknown_cause_is_left_out():
    message = through_a_bag(FULL)
    assert [each.cause for each in message.notices] == ["heading", "lost"]
    assert message.notices[0].text.startswith(f"b's heading is {math.degrees(0.5):.0f}° from c's.")
    message.notices[0].cause = "gremlins"
    assert wire.read_notices(message) == FULL.notices[1:]


@pytest.mark.ros
def test_through_rclpy(ros):
    from rclpy.serialization import deserialize_message, serialize_message

    from relfc_ros.msg import ControlInput
    from relfc_ros.nodes.support.agent_publishers import ControlInputBuilder

    builder = ControlInputBuilder()
    for broadcast in (FULL, SPARSE, FULL):
        data = serialize_message(builder.filled(broadcast))
        assert wire.read_broadcast(deserialize_message(data, ControlInput)) == broadcast
