"""Recorded runs through relfc analyze: exact reruns, foreign clocks, named truth and damage."""

import pytest
from log_support import command_json, evaluated, rewrite_bag
from mcap.reader import make_reader
from support import DATA, SQUARE, needs_data, scenario_of

from relfc_ros.agent.io.wire import seconds, stamp_parts
from relfc_ros.errors import InputError
from relfc_ros.logs.bags.types import typestore
from relfc_ros.logs.encoding import encode
from relfc_ros.logs.simulation_bag import record_simulation

SHORT = {"duration": 3}
BODY = {
    "sensor": {"kind": "range_bearing", "frame": "body"},
    "control": {"drive": "differential", "max_speed": 1},
}


@pytest.fixture(scope="module")
def bag(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "run"
    record_simulation(scenario_of(simulation=SHORT), path)
    return path


def error(*paths, **options):
    return evaluated(*paths, **options).scores["jrkf"].summary()["rmse"]


def built(kind, fields):
    return typestore().deserialize_cdr(encode(kind, fields), kind)


def shift_stamp(message, offset):
    stamp = getattr(message, "header", message).stamp
    stamp.sec, stamp.nanosec = stamp_parts(seconds(stamp) + offset)


@pytest.mark.parametrize(
    "kind, sections",
    [
        ("jrkf", {}),
        ("nrkf", {"sensor": {"loss": 0.3, "outliers": 0.02}}),
        ("crkf", {}),
        ("raw", {}),
        ("jrkf", BODY),
    ],
)
def test_a_rerun_equals_the_recorded_estimates(tmp_path, kind, sections):
    record_simulation(scenario_of(simulation=SHORT, estimator={"kind": kind}, **sections), tmp_path / "run")
    assert evaluated(tmp_path / "run", estimators=[kind]).scores[kind].difference < 1e-9


def test_the_independent_reader_opens_a_recording(bag):
    with next(bag.glob("*.mcap")).open("rb") as stream:
        assert sum(1 for _ in make_reader(stream).iter_messages()) == 1 + 60 * (1 + 4 * 5)


def test_separate_bags_with_their_own_clocks_give_the_result_of_one(bag, tmp_path):
    offsets = {"a": 1000.0, "b": 1000.25, "c": 5e6, "d": 1000.0}
    for robot, own in offsets.items():

        def change(topic, time, message, robot=robot, own=own):
            owner = topic.split("/")[1]
            if owner in offsets:
                shift_stamp(message, offsets[owner])
            elif topic.endswith("truth"):
                shift_stamp(message, own)
            for each in message.neighbours if topic.endswith("control_input") else ():
                if each.echo_stamp:
                    each.echo_stamp += offsets[each.robot]
                    each.echo_arrival += offsets[owner]
            is_kept = (
                owner == robot
                or topic.endswith(("control_input", "scenario"))
                or (owner, robot) == ("swarm", "b")
            )
            return [(topic, time + round(own * 1e9), message)] * is_kept

        rewrite_bag(bag, tmp_path / robot, change)
    evaluation = evaluated(tmp_path)
    assert evaluation.scores["jrkf"].summary()["rmse"] == pytest.approx(error(bag), rel=1e-6)
    assert any("b's clock is 0.25 s ahead" in note for note in evaluation.log.notes)


def test_simulated_stamps_are_trusted_over_the_wall_clock(bag, tmp_path):
    slow = rewrite_bag(
        bag, tmp_path / "slow", lambda topic, time, message: [(topic, 17 * 10**17 + 7 * time, message)]
    )
    assert evaluated(slow).scores["jrkf"].difference < 1e-9


@pytest.mark.parametrize("form", ["pose", "tf"])
def test_named_truth_on_a_clock_of_its_own_gives_the_same_error(bag, tmp_path, form):
    def change(topic, time, message):
        if topic != "/swarm/truth":
            yield topic, time, message
            return
        stamp = dict(zip(("sec", "nanosec"), stamp_parts(time * 1e-9 + 86400)))
        for name, (x, y, _) in zip(message.names, message.positions.reshape(-1, 3).tolist()):
            if form == "pose":
                fields = {"header": {"stamp": stamp}, "pose": {"position": {"x": x, "y": y}}}
                yield f"/mocap/{name}", time, built("geometry_msgs/msg/PoseStamped", fields)
                continue
            links = [  # the robot's own odom frame is turned by a quarter
                (
                    "map",
                    f"{name}/odom",
                    {"translation": {"x": 3}, "rotation": {"z": 0.5**0.5, "w": 0.5**0.5}},
                ),
                (f"{name}/odom", name, {"translation": {"x": y, "y": 3 - x}, "rotation": {"w": 1}}),
            ]
            transforms = [
                {"header": {"stamp": stamp, "frame_id": parent}, "child_frame_id": child, "transform": link}
                for parent, child, link in links
            ]
            yield "/tf", time, built("tf2_msgs/msg/TFMessage", {"transforms": transforms})

    truths = {
        f"robots.{name}.truth": f"tf:{name}" if form == "tf" else f"/mocap/{name}"
        for name in SQUARE["agents"]
    }
    assert error(rewrite_bag(bag, tmp_path / "mocap", change), overrides=truths) == pytest.approx(error(bag))


def test_a_bag_without_its_scenario_is_read_with_a_guess(bag, tmp_path):
    bare = rewrite_bag(bag, tmp_path / "bare", lambda *item: [item] * (item[0] != "/swarm/scenario"))
    evaluation = evaluated(bare)
    assert evaluation.scores["jrkf"].difference < 1e-9 and "Assumed: 2-D" in evaluation.log.notes[0]


def test_invalid_messages_are_counted(bag, tmp_path):
    def change(topic, time, message):
        if topic == "/a/measurements" and time == 2 * 10**9:
            message.neighbours[0] = "nobody"
        return [(topic, time, message)]

    assert evaluated(rewrite_bag(bag, tmp_path / "odd", change)).dropped == {
        "a's measurements: unknown name": 1
    }


def test_a_bag_with_nothing_usable_says_what_it_has_and_needs(bag, tmp_path):
    commands = rewrite_bag(bag, tmp_path / "commands", lambda *item: [item] * item[0].endswith("cmd_vel"))
    with pytest.raises(InputError, match=r"has /a/cmd_vel.*needs /<robot>/measurements"):
        evaluated(commands)


@needs_data
@pytest.mark.parametrize("name, count", [("talker_db3_v4", 20), ("services_mcap_v8", 10), ("empty_v4", 0)])
def test_info_counts_real_bags(capsys, name, count):
    assert command_json(capsys, "info", DATA / "bags" / name)["messages"] == count


def test_of_several_recorded_scenarios_the_first_is_used(bag, tmp_path):
    record_simulation(scenario_of(simulation={"duration": 1}), tmp_path / "other")
    record_simulation(scenario_of(simulation=SHORT), tmp_path / "again")
    scenario = evaluated(bag, tmp_path / "other", tmp_path / "again").scenario
    assert scenario.settings.simulation.duration == SHORT["duration"]
