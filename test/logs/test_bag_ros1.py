"""ROS 1 bags, as the writer of rosbags makes them, and as a killed recorder leaves them."""

import re
import struct
from pathlib import Path

import pytest
import yaml
from log_support import command_json, evaluated, peak_while_reading
from rosbags.rosbag1 import Writer
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

from relfc_ros.errors import InputError
from relfc_ros.logs.bags.files import recordings
from relfc_ros.logs.bags.reader import Bag, is_bag

CASES = Path(__file__).parent / "bag_cases"
SCENARIO, ORIGINAL = CASES / "bag.yaml", CASES / "bag_right.db3.zstd"
ROBOTS = ("r1", "r2", "r3")
STORE = get_typestore(Stores.ROS1_NOETIC)
OWN_TYPES = {
    "tf/msg/tfMessage": "geometry_msgs/TransformStamped[] transforms",
    "tf2_msgs/msg/TFMessage": "geometry_msgs/TransformStamped[] transforms",
    "radio/msg/Link": "string peer\nfloat32 metres",
    "radio/msg/Links": "Header header\ntime sent\nLink[] links",
}
for own_name, own_text in OWN_TYPES.items():
    STORE.register(get_types_from_msg(own_text, own_name))


def make(kind, *fields):
    return STORE.types[kind.replace("/", "/msg/")](*fields)


@pytest.fixture(scope="module")
def messages():
    """(topic, receive time, message) of the ROS 2 original, with the headers of ROS 1."""
    with Bag(ORIGINAL) as bag:
        found = [(topic, time, bag.decode(topic, data)) for topic, time, data in bag.messages()]
    for _, _, message in found:
        message.header.seq = 0
    return found


@pytest.fixture(scope="module")
def right():
    return error(ORIGINAL)


def error(*paths, scenario=SCENARIO, **options):
    return evaluated(*paths, scenario=scenario, **options).scores["jrkf"].summary()["rmse"]


def write(path, messages, compression=None, preface=""):
    """`preface` goes before each type's definition."""
    writer, connections = Writer(path), {}
    writer.chunk_threshold = 2**14
    if compression:
        writer.set_compression(Writer.CompressionFormat[compression])
    with writer:
        for topic, time, message in messages:
            kind = message.__msgtype__
            if topic not in connections:
                text, digest = STORE.generate_msgdef(kind)
                connections[topic] = writer.add_connection(topic, kind, msgdef=preface + text, md5sum=digest)
            writer.write(connections[topic], time, STORE.serialize_ros1(message, kind))
    return path


def contents(path):
    with Bag(path) as bag:
        return list(bag.messages()), bag.warnings


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_bag_gives_the_result_of_its_ros2_twin(messages, right, tmp_path, compression):
    bare = [(topic.lstrip("/"), *rest) for topic, *rest in messages]
    path = write(tmp_path / "run.bag", bare, compression)
    with Bag(path) as bag, Bag(ORIGINAL) as twin:
        assert (bag.topics, bag.start, bag.end, bag.warnings) == (twin.topics, twin.start, twin.end, [])
    assert error(path) == pytest.approx(right)


def test_a_folder_of_split_bags_of_each_robot_is_one_log(capsys, messages, right, tmp_path):
    for robot in ROBOTS:
        own = [item for item in messages if re.search(r"r\d", item[0])[0] == robot]
        for part in range(2):
            write(tmp_path / f"{robot}_2020-01-01-12-00-0{part}_{part}.bag", own[part * 100 :][:100])
    write(tmp_path / "r1.orig.bag", messages[:50])
    assert is_bag(tmp_path) and list(map(len, recordings([tmp_path]))) == [2, 2, 2]
    assert command_json(capsys, "info", tmp_path)["messages"] == len(messages)
    for paths in ([tmp_path], sorted(tmp_path.glob("r?_*.bag"))):
        result = command_json(capsys, "analyze", *paths, "--scenario", SCENARIO, "--estimators", "jrkf")
        assert result["estimators"]["jrkf"]["rmse"] == pytest.approx(right) and len(result["notes"]) == 2


def test_numbered_robots_are_not_taken_for_a_split_bag():
    paths = [Path("robot_1.bag"), Path("robot_2.bag")]
    assert recordings(paths) == [[path] for path in paths]


def test_calibration_is_that_of_the_ros2_twin(capsys, messages, tmp_path):
    own, twin = (
        command_json(capsys, "calibrate", path, "--scenario", SCENARIO)
        for path in (write(tmp_path / "run.bag", messages), ORIGINAL)
    )
    assert own["sensor"] == twin["sensor"] and own["pairs"] == twin["pairs"]


def test_a_drivers_own_type_is_read_by_the_definition_in_the_bag(messages, right, tmp_path):
    def changed(topic, time, message):
        if not topic.startswith("/uwb"):
            return topic, time, message
        _, _, robot, peer = topic.split("/")
        links = [make("radio/Link", peer, message.range)]
        return f"{robot}/links", time, make("radio/Links", message.header, message.header.stamp, links)

    fields = {"id": "links[].peer", "range": "links[].metres"}
    bridge = {"kind": "fields", "topic": "links", "type": "radio/Links", "fields": fields}
    scenario = tmp_path / "radio.yaml"
    scenario.write_text(yaml.safe_dump(yaml.safe_load(SCENARIO.read_text()) | {"bridge": bridge}))
    preface = "# a = b\r\nbyte idle=0  # ROS 2 would refuse this name\r\nstring NOTE=a # b\r\n"
    path = write(tmp_path / "run.bag", [changed(*item) for item in messages], preface=preface)
    assert error(path, scenario=scenario) == pytest.approx(right)


@pytest.mark.parametrize("kind", ["tf/tfMessage", "tf2_msgs/TFMessage"])
def test_tf_serves_as_truth(messages, right, tmp_path, kind):
    def changed(topic, time, message):
        if not topic.startswith("/mocap"):
            return topic, time, message
        transform = make("geometry_msgs/Transform", message.pose.position, message.pose.orientation)
        link = make("geometry_msgs/TransformStamped", message.header, topic, transform)
        return "tf", time, make(kind, [link])

    path = write(tmp_path / "run.bag", [changed(*item) for item in messages])
    truths = {f"robots.{robot}.truth": f"tf:mocap/{robot}" for robot in ROBOTS}
    assert error(path, overrides=truths) == pytest.approx(right)


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_a_truncated_bag_is_read_up_to_the_break(messages, tmp_path, compression):
    path = write(tmp_path / "run.bag", messages, compression)
    whole, data = contents(path)[0], path.read_bytes()
    for share in (0.4, 0.55, 0.7):
        path.write_bytes(data[: int(len(data) * share)])
        read, (warning,) = contents(path)
        assert len(read) > 50 and read == whole[: len(read)] and "cut short" in warning


@pytest.mark.parametrize("compression", [None, "BZ2", "LZ4"])
def test_the_open_chunk_of_a_killed_recorder_is_read(messages, tmp_path, compression):
    whole = contents(write(tmp_path / "whole", messages, compression))[0]
    data = bytearray((tmp_path / "whole").read_bytes())
    struct.pack_into("<Q", data, data.index(b"index_pos=") + 10, 0)
    size = data.rindex(b"size=", 0, data.rindex(b"compression=") + 40) + 5  # the last chunk's last field
    (length,) = struct.unpack_from("<I", data, size + 4)
    struct.pack_into("<Q", data, size, 0)
    (tmp_path / "run.bag.active").write_bytes(data[: size + 8 + length])
    read, (warning,) = contents(tmp_path)
    assert read == whole and "cut short" in warning


def test_a_damaged_chunk_alone_is_left_out(messages, tmp_path):
    path = write(tmp_path / "run.bag", messages, "BZ2")
    whole, data = contents(path)[0], bytearray(path.read_bytes())
    data[data.index(b"BZh", len(data) // 3) + 10] ^= 0xFF
    path.write_bytes(data)
    read, (warning,) = contents(path)
    assert set(read) < set(whole) and read[-1] == whole[-1] and "damaged record" in warning


def test_a_bag_that_cannot_be_read_says_how_to_mend_it(tmp_path):
    fields = b"".join(struct.pack("<I", len(field)) + field for field in (b"op=\3", b"encryptor=aes"))
    encrypted = b"#ROSBAG V2.0\n" + struct.pack("<I", len(fields)) + fields + bytes(4)
    for data, remedy in {b"#ROSBAG V1.2\n": "rosbag fix", encrypted: "rosbag decrypt"}.items():
        (tmp_path / "run.bag").write_bytes(data)
        with pytest.raises(InputError, match=remedy):
            Bag(tmp_path / "run.bag")


def test_a_bag_ten_times_as_long_takes_about_the_same_memory(tmp_path):
    peaks, text = [], make("std_msgs/String", "x" * 4000)
    for count in (50, 500):
        path = write(tmp_path / f"{count}.bag", [("/a", time + 1, text) for time in range(count)])
        peaks.append(peak_while_reading(path, count))
    assert peaks[1] < 2 * peaks[0]
