"""Bags made by other writers, whole or damaged, give what they hold and are left untouched."""

import shutil
import sqlite3
import struct
from collections import Counter
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import yaml
import zstandard
from log_support import peak_while_reading
from mcap.writer import CompressionType, Writer

from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag, Topic, is_bag

BAGS = Path(__file__).parents[3] / "shared" / "data" / "bags"
needs_data = pytest.mark.skipif(not BAGS.is_dir(), reason="the outside bags are absent")
STRING = "std_msgs/msg/String"
CDR = b"\0\1\0\0"


def string(text):
    return CDR + struct.pack("<I", len(text) + 1) + text.encode() + b"\0"


def chatter(count, size=40):
    random = np.random.default_rng(0)
    return [("/ab"[: 2 + index % 2], index, string(random.bytes(size).hex())) for index in range(count)]


def write_mcap(path, messages, type_name=STRING, definition=("ros2msg", b"string data"), **options):
    with path.open("wb") as stream:
        writer = Writer(stream, **{"chunk_size": 2000, **options})
        writer.start("ros2")
        schema = writer.register_schema(type_name, *definition)
        topics = dict.fromkeys(topic for topic, _, _ in messages)
        channels = {topic: writer.register_channel(topic, "cdr", schema) for topic in topics}
        for topic, time, data in messages:
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


def fill_database(database, messages, type_name=STRING):
    database.executescript(
        "CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format, offered_qos_profiles);"
        "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"
        "CREATE INDEX timestamp_idx ON messages (timestamp ASC);"
    )
    keys = {
        topic: database.execute(
            "INSERT INTO topics VALUES (NULL, ?, ?, 'cdr', '')", (topic, type_name)
        ).lastrowid
        for topic in dict.fromkeys(topic for topic, _, _ in messages)
    }
    rows = ((keys[topic], time, data) for topic, time, data in messages)
    database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
    database.commit()


def write_db3(path, messages, type_name=STRING):
    with closing(sqlite3.connect(path)) as database:
        fill_database(database, messages, type_name)
    return path


def write_metadata(folder, names, count):
    declared = {"relative_file_paths": names, "message_count": count, "topics_with_message_count": []}
    (folder / "metadata.yaml").write_text(yaml.safe_dump({"rosbag2_bagfile_information": declared}))


def read_all(path):
    with Bag(path) as bag:
        messages = list(bag.messages())
        counts = Counter({name: topic.count for name, topic in bag.topics.items()})
        assert +counts == Counter(topic for topic, _, _ in messages)
        return messages, "\n".join(bag.warnings)


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


WRITERS = {
    "sqlite": write_db3,
    "zstd chunks": write_mcap,
    "lz4 chunks": lambda *given: write_mcap(*given, compression=CompressionType.LZ4),
    "one plain chunk": lambda *given: write_mcap(*given, compression=CompressionType.NONE, chunk_size=2**30),
    "no chunks": lambda *given: write_mcap(*given, use_chunking=False),
}


@needs_data
@pytest.mark.parametrize(
    ("name", "count", "undecodable_types"),
    [
        ("tiers_4robots_v4", 13112, 1),
        ("talker_db3_v4", 20, 0),
        ("services_mcap_v8", 10, 1),
        ("split_db3_v4", 6074, 0),
        ("file_compression", 775, 0),
        ("kilted_mcap_zstd_v9", 6, 0),
        ("cdr_mcap_v7", 7, 0),
        ("empty_v4", 0, 0),
    ],
)
def test_a_real_bag_gives_its_listed_count_and_is_left_as_it_was(tmp_path, name, count, undecodable_types):
    folder = shutil.copytree(BAGS / name, tmp_path / "é ?#%41 'x'")
    before = contents(folder)
    messages, warnings = read_all(folder)
    assert (len(messages), warnings) == (count, "")
    assert messages == sorted(messages, key=lambda message: message[1])
    with Bag(folder) as bag:
        unknown = {bag.topics[topic].type for topic, _, _ in messages if not bag.can_decode(topic)}
        assert len(unknown) == undecodable_types
        for topic, _, data in messages:
            assert not bag.can_decode(topic) or bag.decode(topic, data).__msgtype__ == bag.topics[topic].type
    assert contents(folder) == before


@pytest.mark.parametrize("form", WRITERS)
def test_messages_come_by_time_and_then_as_written_on_every_pass(tmp_path, form):
    times = np.random.default_rng(1).integers(5, 100, 300).tolist()
    written = [(topic, time, data) for (topic, _, data), time in zip(chatter(300), times)]
    expected = sorted(written, key=lambda message: message[1])
    with Bag(WRITERS[form](tmp_path / "any name", written)) as bag:
        assert bag.topics == {"/a": Topic(STRING, 150), "/ab": Topic(STRING, 150)}
        assert (bag.start, bag.end, bag.warnings) == (min(times), max(times), [])
        assert list(bag.messages()) == expected
        assert list(bag.messages(["/a", "/absent"])) == [each for each in expected if each[0] == "/a"]
        assert list(bag.messages([])) == []


@pytest.mark.parametrize("form", WRITERS)
@pytest.mark.parametrize("size", [40, 5000])
@pytest.mark.parametrize("kept", [0.3, 0.8])
def test_a_truncated_file_gives_what_it_holds_with_a_warning(tmp_path, form, size, kept):
    written = chatter(6000 if size == 40 else 200, size)
    path = WRITERS[form](tmp_path / "bag", written)
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    messages, warnings = read_all(path)
    assert "cut short" in warnings
    assert len(messages) > 0.9 * kept * len(written)
    assert set(messages) <= set(written)


def test_a_corrupt_chunk_costs_only_its_own_messages(tmp_path):
    written = chatter(300)
    path = write_mcap(tmp_path / "bag.mcap", written, compression=CompressionType.NONE)
    path.write_bytes(path.read_bytes().replace(written[0][2], string("x" * 80)))
    messages, warnings = read_all(path)
    assert messages == written[-len(messages) :]
    assert 280 < len(messages) < 300
    assert "damaged record" in warnings and "declares 300 messages" in warnings


def test_a_corrupt_time_index_does_not_reorder_messages(tmp_path):
    written = [(topic, 2**62 + 100 * time, data) for topic, time, data in chatter(9)]
    path = write_db3(tmp_path / "bag", written)
    before, _, after = path.read_bytes().rpartition(struct.pack(">q", written[4][1]))
    path.write_bytes(before + struct.pack(">q", written[0][1] - 1) + after)
    messages, warnings = read_all(path)
    assert messages == written
    assert "damaged" in warnings


def test_messages_still_in_a_write_ahead_log_are_read_and_the_log_is_kept(tmp_path):
    (tmp_path / "live").mkdir()
    with closing(sqlite3.connect(tmp_path / "live" / "bag_0.db3")) as database:
        database.execute("PRAGMA journal_mode = WAL")
        fill_database(database, chatter(50))
        folder = shutil.copytree(tmp_path / "live", tmp_path / "killed")
    before = contents(folder)
    assert read_all(folder)[0] == chatter(50)
    assert contents(folder) == before


@pytest.mark.parametrize("metadata", [None, "", "[unclosed", "rosbag2_bagfile_information: 3"])
def test_split_files_are_read_in_natural_order_without_usable_metadata(tmp_path, metadata):
    written = [("/a", 7, string(str(index))) for index in range(12)]
    for index, message in enumerate(written):
        write_mcap(tmp_path / f"bag_{index}.mcap", [message])
    if metadata is not None:
        (tmp_path / "metadata.yaml").write_text(metadata)
    messages, warnings = read_all(tmp_path)
    assert messages == written
    assert "metadata.yaml is" in warnings


def test_missing_empty_and_unlisted_files_and_a_wrong_count_are_reported(tmp_path):
    write_db3(tmp_path / "bag_0.db3", chatter(4))
    write_db3(tmp_path / "backup.db3", chatter(4))
    (tmp_path / "bag_2.db3").touch()
    write_metadata(tmp_path, ["bag_0.db3", "bag_1.db3", "bag_2.db3"], 12)
    messages, warnings = read_all(tmp_path / "metadata.yaml")
    assert messages == chatter(4)
    for words in (
        "missing: bag_1.db3",
        "backup.db3",
        "bag_2.db3 holds no",
        "declares 12 messages",
        "holds 4",
    ):
        assert words in warnings


@pytest.mark.parametrize("write", [write_db3, write_mcap])
def test_compressed_files_and_messages_are_read_and_a_plain_twin_counts_once(tmp_path, write):
    packed = [(topic, time, zstandard.compress(data)) for topic, time, data in chatter(9)]
    plain = write(tmp_path / "bag_0.db3", packed)
    compressed = tmp_path / "bag_0.db3.zstd"
    compressed.write_bytes(zstandard.compress(plain.read_bytes()))
    write_metadata(tmp_path, [compressed.name], 9)
    assert read_all(tmp_path) == read_all(compressed) == (chatter(9), "")


def test_a_topic_with_two_types_keeps_the_commoner_with_a_warning(tmp_path):
    write_db3(tmp_path / "bag_0.db3", [("/a", 0, CDR + b"\1")], "std_msgs/msg/Bool")
    write_db3(tmp_path / "bag_1.db3", chatter(4))
    messages, warnings = read_all(tmp_path)
    assert messages == chatter(4)
    assert "std_msgs/msg/Bool were left out" in warnings


@pytest.mark.parametrize(
    "definition",
    [
        ("ros2msg", "int32 data"),
        (
            "ros2idl",
            "=" * 80 + "\nIDL: x\nmodule std_msgs { module msg { struct String { int32 data; }; }; };",
        ),
    ],
)
def test_a_bags_own_definition_goes_before_the_standard_one(tmp_path, definition):
    data = CDR + struct.pack("<i", -7)
    path = write_mcap(tmp_path / "bag", [("/a", 0, data)], definition=(definition[0], definition[1].encode()))
    with Bag(path) as bag:
        assert bag.decode("/a", data).data == -7


def test_a_range_without_a_definition_is_decoded_with_or_without_its_later_field(tmp_path):
    old = CDR + struct.pack("<iII2sBx4f", 1, 2, 2, b"a", 0, 0.5, 0, 9, 2.5)
    with Bag(write_db3(tmp_path / "bag", [("/a", 0, old)], "sensor_msgs/msg/Range")) as bag:
        assert bag.decode("/a", old).range == 2.5
        assert bag.decode("/a", old + struct.pack("<f", 0.25)).variance == 0.25
        with pytest.raises(InputError, match="not a valid sensor_msgs/msg/Range"):
            bag.decode("/a", old[:-6])


def test_an_unknown_type_is_counted_but_not_decoded(tmp_path):
    with Bag(write_db3(tmp_path / "bag", chatter(1), "vendor/msg/Thing")) as bag:
        assert bag.topics == {"/a": Topic("vendor/msg/Thing", 1)}
        assert not bag.can_decode("/a") and not bag.can_decode("/absent")
        with pytest.raises(InputError, match="vendor/msg/Thing"):
            bag.decode("/a", string("x"))


@pytest.mark.parametrize(
    ("content", "looks_like_bag", "message"),
    [
        (b"#ROSBAG V2.0\n", True, "cut short before its first message"),
        (b"SQLite format 3\0junk", True, "damaged"),
        (b"time,agent\n", False, "neither MCAP nor SQLite"),
        (b"", False, "holds no data"),
    ],
)
def test_a_file_that_is_no_bag_is_refused(tmp_path, content, looks_like_bag, message):
    path = tmp_path / "run.bag"
    path.write_bytes(content)
    assert is_bag(path) == looks_like_bag
    with pytest.raises(InputError, match=message):
        Bag(path)


def test_a_missing_path_an_empty_folder_and_another_database_are_refused(tmp_path):
    with closing(sqlite3.connect(tmp_path / "other")) as database:
        database.execute("CREATE TABLE things(name)")
    assert not is_bag(tmp_path) and not is_bag(tmp_path / "absent")
    for name, message in {"absent": "no such bag", "": "no storage file", "other": "not a bag"}.items():
        with pytest.raises(InputError, match=message):
            Bag(tmp_path / name)


@pytest.mark.parametrize("write", [write_db3, lambda *given: write_mcap(*given, chunk_size=2**18)])
def test_a_bag_ten_times_as_long_takes_about_the_same_memory(tmp_path, write):
    peaks = []
    for count in (1000, 10000):
        path = write(tmp_path / str(count), chatter(count, 500))
        peaks.append(peak_while_reading(path, count))
    assert peaks[1] < 1.5 * peaks[0]
