"""The first release's bags and CSV logs open whole, and their analysis gives the same figures."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml
from mcap.reader import make_reader
from mcap.writer import Writer
from released_support import V1, assert_kept, run, stored

FIGURES = stored("figures")
#: The CRKF rounds an almost infinite prior, so its figures differ by 1e-8 from one BLAS to another.
CRKF_TOLERANCE = 1e-6


def stored_messages():
    """The schema, channel and record of each message in the stored bag."""
    with (V1 / "bag" / "bag_0.mcap").open("rb") as stream:
        return list(make_reader(stream).iter_messages(log_time_order=False))


def as_recorded(folder):
    return shutil.copytree(V1 / "bag", folder)


def as_humble_sqlite(folder):
    """Humble's tables and metadata, which hold no message definitions."""
    folder.mkdir()
    messages = stored_messages()
    topics = {channel.id: (channel.topic, schema.name) for schema, channel, _ in messages}
    with closing(sqlite3.connect(folder / "bag_0.db3")) as database, database:
        database.executescript(
            "CREATE TABLE topics(id INTEGER PRIMARY KEY, name TEXT NOT NULL, type TEXT NOT NULL,"
            " serialization_format TEXT NOT NULL, offered_qos_profiles TEXT NOT NULL);"
            "CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id INTEGER NOT NULL,"
            " timestamp INTEGER NOT NULL, data BLOB NOT NULL);"
            "CREATE INDEX timestamp_idx ON messages (timestamp ASC);"
        )
        database.executemany(
            "INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", [(key, *topic) for key, topic in topics.items()]
        )
        database.executemany(
            "INSERT INTO messages VALUES (NULL, ?, ?, ?)",
            [(channel.id, message.log_time, message.data) for _, channel, message in messages],
        )
    document = yaml.safe_load((V1 / "bag" / "metadata.yaml").read_text())
    metadata = document["rosbag2_bagfile_information"]
    metadata.update(version=5, storage_identifier="sqlite3", relative_file_paths=["bag_0.db3"])
    metadata["files"][0]["path"] = "bag_0.db3"
    del metadata["custom_data"], metadata["ros_distro"]
    for topic in metadata["topics_with_message_count"]:
        del topic["topic_metadata"]["type_description_hash"]
    (folder / "metadata.yaml").write_text(yaml.safe_dump(document))
    return folder


def as_bare_mcap(folder):
    """One MCAP file whose schemas have names but no definitions."""
    path, channels = folder.with_suffix(".mcap"), {}
    with path.open("wb") as stream:
        writer = Writer(stream)
        writer.start("ros2")
        for schema, channel, message in stored_messages():
            if channel.id not in channels:
                empty = writer.register_schema(schema.name, "", b"")
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", empty)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()
    return path


@pytest.fixture(scope="module", params=[as_recorded, as_humble_sqlite, as_bare_mcap])
def bag(request, tmp_path_factory):
    return request.param(tmp_path_factory.mktemp("released") / "bag")


def whole(*words):
    """A command's JSON, once it is clear that the command left nothing out."""
    out, err = run(*words, "--json")
    assert not re.search(r"left out|dropped|skipped", err, re.IGNORECASE), err
    return json.loads(out)


def assert_analysis_kept(released, log):
    today = whole("analyze", log, "--estimators", ",".join(released["estimators"]))
    for name, figures in released["estimators"].items():
        assert_kept(figures, today["estimators"][name], name, CRKF_TOLERANCE if name == "crkf" else 1e-9)
    assert_kept(released | {"estimators": {}}, today)
    return today


def test_every_message_of_the_bag_is_counted(bag):
    today = whole("info", bag)
    assert_kept(FIGURES["info"], today)
    assert today["topics"].keys() == FIGURES["info"]["topics"].keys()


def test_the_bag_gives_the_released_figures(bag):
    today = assert_analysis_kept(FIGURES["analyze"]["bag"], bag)
    assert today["estimators"]["nrkf"]["difference"] < 1e-9


def test_calibration_reads_the_whole_bag(bag):
    assert_kept(FIGURES["calibrate"], whole("calibrate", bag))


@pytest.mark.parametrize("log", [log for log in FIGURES["analyze"] if log != "bag"])
def test_a_csv_log_gives_the_released_figures(log, monkeypatch):
    """The release did not turn the covariance after a range. Without that, the figures are its own."""
    monkeypatch.setattr("relfc_ros.estimation.joint.turned_along", lambda _, posterior, __: posterior)
    assert_analysis_kept(FIGURES["analyze"][log], V1 / log)


def test_ranges_give_less_error_and_a_truer_covariance_than_the_release_did():
    released = FIGURES["analyze"]["csv/range"]["estimators"]
    today = whole("analyze", V1 / "csv/range", "--estimators", ",".join(released))["estimators"]
    for name, figures in released.items():
        assert today[name]["rmse"] < figures["rmse"] and 1 < today[name]["nees"] < figures["nees"]
