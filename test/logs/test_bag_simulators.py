"""One simulated run, recorded in the many ways that simulators and recorders keep time."""

import math

import pytest
from log_support import command_json, evaluated, rewrite_bag
from support import relfc_json, scenario_of

from relfc_ros.agent.io.wire import seconds, stamp_parts
from relfc_ros.errors import InputError
from relfc_ros.logs.bags.building import build_message
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.logs.simulation_bag import record_simulation

TRIANGLE = {"agents": {"a": [0, 0], "b": [2, 0], "c": [1, 2]}, "edges": "all"}
START, LENGTH, DATE = 1.0, 6.0, 1.79e9  # s


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    path = tmp_path_factory.mktemp("bags") / "run"
    record_simulation(scenario_of(TRIANGLE, control={"rate": 10}, simulation={"duration": LENGTH}), path)
    return path


@pytest.fixture(scope="module")
def right(plain):
    return figures(evaluated(plain))


def figures(evaluation):
    summary = evaluation.scores["jrkf"].summary()
    return summary["rmse"], summary["nees"]


def restamp(message, clock):
    if stamp := getattr(getattr(message, "header", message), "stamp", None):
        stamp.sec, stamp.nanosec = stamp_parts(clock(seconds(stamp)))
    if hasattr(message, "echoes"):
        message.echoes = message.echoes.copy()
        message.echoes[:] = [time and clock(time) for time in message.echoes]
    return message


def recorded(plain, target, clock, recorder, has_clock=False, keep=lambda topic, time: True):
    """The run with each time t stamped as `clock(t)` and filed at `recorder(t)`, and with poses as truth."""

    def change(topic, time, message):
        now = round(time * 1e-9, 6)
        stamp = dict(zip(("sec", "nanosec"), stamp_parts(clock(now))))
        found = {topic: restamp(message, lambda time: clock(round(time, 6)))}
        if topic == "/swarm/truth":
            tick = build_message("rosgraph_msgs/msg/Clock", {"clock": stamp})
            found = {"/clock": tick} if has_clock else {}
            for name, (x, y, _) in zip(message.names, message.positions.reshape(-1, 3).tolist()):
                fields = {"header": {"stamp": stamp}, "pose": {"position": {"x": x, "y": y}}}
                found[f"/{name}/truth"] = build_message("geometry_msgs/msg/PoseStamped", fields)
        return [(name, round(recorder(now) * 1e9), each) for name, each in found.items() if keep(name, now)]

    return rewrite_bag(plain, target, change)


def analysed(*paths):
    return evaluated(*paths, overrides={f"robots.{name}.truth": f"/{name}/truth" for name in "abc"})


def same(time):
    return time


def wall(time):
    return DATE + time


def reset_twice(time):
    return START + round(time - START, 6) % 2


WAYS = {
    "slow": (same, lambda t: wall(4 * t), "0.25 times"),
    "paused": (same, lambda t: wall(t + 40 * (t > 4)), "0.129 times"),
    "changing rate": (same, lambda t: wall(t + 0.9 * math.sin(t)), "times"),
    "dated and fast": (wall, lambda t: wall(START + (t - START) / 3), "3 times"),
    "dated and slow": (wall, lambda t: wall(START + (t - START) * 2), "0.5 times"),
    "resets": (reset_twice, lambda t: wall(t / 2), "reset 2 times"),
    "dated resets": (lambda t: wall(reset_twice(t)), wall, "reset 2 times"),
    "resets, filed in simulated time": (reset_twice, reset_twice, "reset 2 times"),
    "a leap to a date": (lambda t: t + DATE * (t > 4), wall, "reset at 3.1 s"),
    "filed at zero, then reset": (reset_twice, lambda t: reset_twice(t) * (t > 1.55), "reset 2 times"),
    "all filed at zero": (same, lambda t: 0, "messages at zero"),
}
WITH_CLOCK = ["paused", "dated and fast", "resets, filed in simulated time"]


@pytest.mark.parametrize(
    "way, has_clock", [(way, False) for way in WAYS] + [(way, True) for way in WITH_CLOCK]
)
def test_the_result_is_that_of_the_plain_run(plain, right, tmp_path, way, has_clock):
    clock, recorder, told = WAYS[way]
    evaluation = analysed(recorded(plain, tmp_path / "bag", clock, recorder, has_clock))
    assert figures(evaluation) == pytest.approx(right, rel=1e-3)
    statistics, (note,) = evaluation.statistics, evaluation.log.notes
    assert told in note and not evaluation.dropped
    assert not any(link.gaps(statistics.start, statistics.end) for link in statistics.links.values())


def test_messages_that_arrive_on_the_wrong_side_of_a_reset_keep_their_run(plain, right, tmp_path):
    delays = {"/a/measurements": 0.15, "/b/control_input": -0.05}

    def change(topic, time, message):
        return [(topic, time + round(delays.get(topic, 0) * 1e9), message)]

    even = recorded(plain, tmp_path / "even", reset_twice, wall, has_clock=True)
    evaluation = analysed(rewrite_bag(even, tmp_path / "bag", change))
    assert figures(evaluation) == pytest.approx(right, rel=1e-3) and not evaluation.dropped


def test_a_recorder_whose_simulated_clock_lags_shifts_nothing(plain, right, tmp_path):
    evaluation = analysed(recorded(plain, tmp_path / "bag", same, lambda t: t // 0.25 * 0.25, True))
    assert figures(evaluation) == pytest.approx(right) and not evaluation.log.notes


def test_resets_that_no_receive_time_places_are_refused(plain, tmp_path):
    with pytest.raises(InputError, match="runs cannot be told apart"):
        analysed(recorded(plain, tmp_path / "bag", reset_twice, lambda t: 0))


def test_separate_bags_share_the_resets_though_one_began_late(plain, right, tmp_path):
    def is_late(topic, time):
        return time >= 4 and "/c/" in topic

    keeps = {"early": lambda *message: not is_late(*message), "late": is_late}
    bags = [recorded(plain, tmp_path / name, reset_twice, wall, keep=keep) for name, keep in keeps.items()]
    assert figures(analysed(*bags)) == pytest.approx(right, rel=1e-3)


@pytest.mark.parametrize("stamp", [lambda received: received, lambda received: 0.0])
def test_a_node_that_is_not_on_simulated_time_is_timed_by_its_arrival(plain, right, tmp_path, stamp):
    def change(topic, time, message):
        if topic == "/b/measurements":
            restamp(message, lambda _: stamp(time * 1e-9))
        return [(topic, time, message)]

    fast = recorded(plain, tmp_path / "fast", reset_twice, lambda t: wall(t / 2), has_clock=True)
    evaluation = analysed(rewrite_bag(fast, tmp_path / "bag", change))
    assert figures(evaluation) == pytest.approx(right, rel=0.02) and not evaluation.dropped
    assert any("/b/measurements" in note for note in evaluation.log.notes) == bool(stamp(DATE))


def test_one_real_robot_whose_clock_is_set_back_is_no_simulator(plain, tmp_path):
    def change(topic, time, message):
        is_set_back = topic.startswith("/a/") and time > wall(4) * 1e9
        return [(topic, time, restamp(message, lambda stamp: stamp - 100 * is_set_back))]

    real = rewrite_bag(recorded(plain, tmp_path / "dated", wall, wall), tmp_path / "bag", change)
    (note,) = analysed(real).log.notes
    assert "/a/" in note and "jump" in note


def repeated(plain, target, recorder, has_truth=True):
    """The run three times over, with the robots put back at each reset."""
    with Bag(plain) as bag, BagWriter(target) as writer:
        names = [name for name in bag.topics if has_truth or name != "/swarm/truth"]
        for name in names:
            writer.add_topic(name, bag.topics[name].type)
        for run in range(3):
            for topic, time, data in bag.messages(names):
                writer.write(topic, round(recorder(run, time * 1e-9) * 1e9), data)
    return target


@pytest.mark.parametrize("recorder", [lambda run, t: wall(7 * run + t), lambda run, t: t])
def test_after_a_reset_that_moves_the_robots_the_filters_begin_afresh(plain, right, tmp_path, recorder):
    evaluation = evaluated(repeated(plain, tmp_path / "bag", recorder))
    assert figures(evaluation) == pytest.approx(right) and evaluation.scores["jrkf"].difference < 1e-9
    assert not evaluation.dropped and "afresh" in evaluation.log.notes[-1]


def test_without_truth_the_sightings_show_that_a_reset_moved_the_robots(plain, tmp_path):
    evaluation = evaluated(repeated(plain, tmp_path / "bag", lambda run, t: wall(7 * run + t), False))
    assert evaluation.scores["jrkf"].difference < 1e-9


def test_no_fit_spans_a_reset_that_moved_the_robots(capsys, plain, tmp_path):
    bag = repeated(plain, tmp_path / "bag", lambda run, t: wall(7 * run + t))
    own, once = (command_json(capsys, "calibrate", path) for path in (bag, plain))
    assert own["disturbance"] == pytest.approx(once["disturbance"], rel=0.05)


@pytest.mark.ros
@pytest.mark.slow
def test_a_replay_begins_afresh_too(plain, right, tmp_path):
    bag = repeated(plain, tmp_path / "bag", lambda run, t: wall(7 * run + t))
    live = relfc_json("replay", bag, "--rate", "inf", "--no-viz")["estimators"]["jrkf"]
    assert (live["rmse"], live["nees"]) == pytest.approx(right)
