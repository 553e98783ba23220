"""Each release's bags and CSV logs open whole, and their analysis gives the same figures."""

import json
import re
import shutil
import sqlite3
from contextlib import closing

import pytest
import yaml
from mcap.reader import make_reader
from mcap.writer import Writer
from released_support import HERE, V1, V2, assert_kept, run, stored
from support import relfc_json

TOLERANCE = 1e-6  # relative: a filter may round differently


def figures_by_log(command):
    """What the releases' `command` gave, by the log's path from this folder."""
    first, second = stored(V1, "figures")[command], stored(V2, "figures")[command]
    first = first if command == "analyze" else {"bag": first}
    # Where both releases have figures for a log, the later ones hold.
    return {
        (release / log).resolve().relative_to(HERE.resolve()).as_posix(): figures
        for release, logs in [(V1, first), (V2, second)]
        for log, figures in logs.items()
    }


INFO, ANALYSES, CALIBRATIONS = map(figures_by_log, ["info", "analyze", "calibrate"])


def stored_messages(bag):
    """The schema, channel and record of each message in a stored bag."""
    with (bag / f"{bag.name}_0.mcap").open("rb") as stream:
        return list(make_reader(stream).iter_messages(log_time_order=False))


def as_recorded(bag, folder):
    return shutil.copytree(bag, folder)


def as_humble_sqlite(bag, folder):
    """Humble's tables and metadata, which hold no message definitions."""
    folder.mkdir()
    messages = stored_messages(bag)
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
    document = yaml.safe_load((bag / "metadata.yaml").read_text())
    metadata = document["rosbag2_bagfile_information"]
    metadata.update(version=5, storage_identifier="sqlite3", relative_file_paths=["bag_0.db3"])
    metadata["files"][0]["path"] = "bag_0.db3"
    del metadata["custom_data"], metadata["ros_distro"]
    for topic in metadata["topics_with_message_count"]:
        del topic["topic_metadata"]["type_description_hash"]
    (folder / "metadata.yaml").write_text(yaml.safe_dump(document))
    return folder


def as_bare_mcap(bag, folder):
    """One MCAP file whose schemas have names but no definitions."""
    path, channels = folder.with_suffix(".mcap"), {}
    with path.open("wb") as stream:
        writer = Writer(stream)
        writer.start("ros2")
        for schema, channel, message in stored_messages(bag):
            if channel.id not in channels:
                empty = writer.register_schema(schema.name, "", b"")
                channels[channel.id] = writer.register_channel(channel.topic, "cdr", empty)
            writer.add_message(channels[channel.id], message.log_time, message.data, message.publish_time)
        writer.finish()
    return path


def each_form(logs):
    """Run a test on each CSV log as it is, and on each bag with and without its message definitions."""
    cases = [
        pytest.param(log, form, id=f"{log} {form.__name__}")
        for log in logs
        for form in ([as_recorded] if "/csv/" in log else [as_recorded, as_humble_sqlite, as_bare_mcap])
    ]
    return pytest.mark.parametrize(("log", "form"), cases)


@pytest.fixture
def path(log, form, tmp_path):
    return form(HERE / log, tmp_path / "log")


def whole(*words):
    """A command's JSON, once it is clear that the command left nothing out."""
    out, err = run(*words, "--json")
    assert not re.search(r"left out|dropped|skipped", err, re.IGNORECASE), err
    return json.loads(out)


@each_form(INFO)
def test_every_message_and_row_is_counted(log, path):
    today = whole("info", path)
    assert_kept(INFO[log], today)
    parts = "tables" if "/csv/" in log else "topics"
    assert today[parts].keys() == INFO[log][parts].keys()


@each_form(ANALYSES)
def test_analysis_gives_the_released_figures(log, path):
    today = whole("analyze", path, "--estimators", ",".join(ANALYSES[log]["estimators"]))
    assert_kept(ANALYSES[log], today, tolerance=TOLERANCE)
    if log == "v1/bag":
        assert today["estimators"]["nrkf"]["difference"] < TOLERANCE


@each_form(CALIBRATIONS)
def test_calibration_gives_the_released_figures(log, path):
    assert_kept(CALIBRATIONS[log], whole("calibrate", path), tolerance=TOLERANCE)


def test_the_first_releases_ranges_give_less_error_and_a_truer_covariance_than_they_did():
    released = stored(V1, "figures")["analyze"]["csv/range"]
    today = whole("analyze", V1 / "csv/range", "--estimators", ",".join(released["estimators"]))
    assert_kept(released | {"estimators": {}}, today)
    for name, figures in released["estimators"].items():
        now = today["estimators"][name]
        assert now["rmse"] < figures["rmse"] and 1 < now["nees"] < figures["nees"]


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.parametrize("release", [V1, V2], ids=lambda release: release.name)
def test_a_replay_gives_the_released_figures(release):
    today = relfc_json("replay", release / "bag", "--rate", "inf", "--no-viz")
    assert_kept(stored(release, "figures")["replay"], today, tolerance=TOLERANCE)
