"""Recorded bags open in other readers, never replace anything, and outlive a killed recorder."""

import subprocess
import sys

import pytest
import yaml
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability

from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag, Topic
from relfc_ros.logs.bags.types import typestore
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.resources import share_directory

STRING = "std_msgs/msg/String"
OWN_TYPES = [f"relfc_ros/msg/{path.stem}" for path in (share_directory() / "msg").glob("*.msg")]

RECORDER = """
import sys, time
from relfc_ros.logs.bags.writer import BagWriter

now = 0.0
time.monotonic = lambda: now
writer = BagWriter(sys.argv[1])
writer.add_topic("/count", "std_msgs/msg/UInt8")
for step in range(250):
    now = step / 100
    writer.write("/count", step, bytes([0, 1, 0, 0, step]))
if sys.argv[2] == "flush":
    writer.flush()
print("written", flush=True)
sys.stdin.read()
"""


@pytest.fixture
def recorded(tmp_path):
    store = typestore()
    with BagWriter(tmp_path / "runs" / "run: 1") as writer:
        writer.add_topic("/scenario", STRING, latched=True)
        for index, name in enumerate([*OWN_TYPES, "visualization_msgs/msg/MarkerArray"]):
            writer.add_topic(f"/silent{index}", name)
        for time, text in ((30, "late"), (10, "early")):
            writer.write("/scenario", time, bytes(store.serialize_cdr(store.types[STRING](text), STRING)))
            writer.flush()
    return writer.path


def test_the_mcap_reader_opens_a_recording(recorded):
    with next(recorded.glob("*.mcap")).open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True)
        found = [
            (schema.data, channel.topic, each.log_time) for schema, channel, each in reader.iter_messages()
        ]
    assert found == [(b"string data\n", "/scenario", 10), (b"string data\n", "/scenario", 30)]


def test_rosbags_decodes_a_recording_from_its_definitions_alone(recorded):
    with AnyReader([recorded]) as reader:
        texts = [reader.deserialize(data, each.msgtype).data for each, _, data in reader.messages()]
        assert texts == ["early", "late"]
        assert OWN_TYPES and set(OWN_TYPES) <= set(reader.typestore.types)
        [latched] = reader.topics["/scenario"].connections[0].ext.offered_qos_profiles
        assert latched.durability == QosDurability.TRANSIENT_LOCAL


def test_the_metadata_has_every_key_that_rosbag2_requires(recorded):
    metadata = yaml.safe_load((recorded / "metadata.yaml").read_text())["rosbag2_bagfile_information"]
    extent = {
        "starting_time": {"nanoseconds_since_epoch": 10},
        "duration": {"nanoseconds": 20},
        "message_count": 2,
    }
    topic = metadata.pop("topics_with_message_count")[0]["topic_metadata"]
    assert metadata == {
        **extent,
        "version": 8,
        "storage_identifier": "mcap",
        "compression_format": "",
        "compression_mode": "",
        "relative_file_paths": ["run: 1_0.mcap"],
        "files": [{"path": "run: 1_0.mcap", **extent}],
        "custom_data": {},
        "ros_distro": "",
    }
    assert set(topic) == {
        "name",
        "type",
        "serialization_format",
        "offered_qos_profiles",
        "type_description_hash",
    }


def test_a_recording_reads_back_without_warnings(recorded):
    with Bag(recorded) as bag:
        assert (bag.topics["/scenario"], bag.warnings) == (Topic(STRING, 2), [])
        assert all(map(bag.can_decode, bag.topics))
        assert [bag.decode(topic, data).data for topic, _, data in bag.messages()] == ["early", "late"]


def test_an_existing_path_is_never_overwritten(recorded):
    before = {path: path.read_bytes() for path in recorded.iterdir()}
    for path in (recorded, recorded / "metadata.yaml"):
        with pytest.raises(InputError, match="already exists"):
            BagWriter(path)
    assert {path: path.read_bytes() for path in recorded.iterdir()} == before


@pytest.mark.parametrize(("ending", "at_least"), [("no flush", 199), ("flush", 250)])
def test_a_killed_recorder_loses_only_what_followed_its_last_flush(tmp_path, ending, at_least):
    command = [sys.executable, "-c", RECORDER, str(tmp_path / "bag"), ending]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as recorder:
        said = recorder.stdout.readline()
        recorder.kill()
    assert said == "written\n"
    with Bag(tmp_path / "bag") as bag:
        steps = [bag.decode(topic, data).data for topic, _, data in bag.messages()]
        assert any("cut short" in warning for warning in bag.warnings)
    assert len(steps) >= at_least
    assert steps == list(range(len(steps)))
