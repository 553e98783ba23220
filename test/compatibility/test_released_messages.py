"""Each stored message, migrated, holds what its own release's definition reads in it."""

import math
from pathlib import Path

import numpy as np
import pytest
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from relfc_ros.agent.io import message_types, wire
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.bags.released import released_stores, upgraded

HERE = Path(__file__).parent
KEPT = [
    "sequence",
    "boot_id",
    "fingerprint",
    "state",
    "velocity",
    "measured_velocity",
    "wind_command",
    "travelled",
    "tag",
    "heading",
    "fresh_starts",
]


@pytest.mark.parametrize("path", ["v1/bag", "v2/bag", "v2/faults_bag"])
def test_a_control_input_keeps_its_motion_its_echoes_and_its_yaws(path):
    kind, store = message_types.CONTROL_INPUT, get_typestore(Stores.ROS2_JAZZY)
    for file in (HERE / path).parent.glob("msg/*.msg"):
        store.register(get_types_from_msg(file.read_text(encoding="utf-8"), f"relfc_ros/msg/{file.stem}"))
    without_definitions = released_stores(kind)[path.startswith("v1")]
    with Bag(HERE / path) as bag:
        stored = list(bag.messages([name for name, topic in bag.topics.items() if topic.type == kind]))
        assert len(stored) > 20
        for topic, _, data in stored:
            old = store.deserialize_cdr(data, kind)
            for new in (
                bag.decode(topic, data),
                upgraded(without_definitions.deserialize_cdr(data, kind), kind),
            ):
                assert wire.read_broadcast(new).stamp == wire.seconds(old.stamp)
                for name in KEPT:
                    absent = {"heading": math.nan, "fresh_starts": 0}.get(name, [])
                    np.testing.assert_equal(getattr(new, name), getattr(old, name, absent))
                echoes = [(each.echo_stamp, each.echo_arrival) for each in new.neighbours]
                np.testing.assert_equal(np.ravel(echoes), old.echoes)
                yaws = list(getattr(old, "yaws", [])) or [0.0] * len(echoes)
                np.testing.assert_equal([each.yaw for each in new.neighbours], yaws)
