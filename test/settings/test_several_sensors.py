"""Several sensors in a scenario: who carries what, and what is refused."""

import re

import pytest
from faulty import fault, sections_of
from mixed import CAMERA, EYE, lab
from support import scenario_file, scenario_of

from relfc_ros.agent.io import topics
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.cli.main import main
from relfc_ros.errors import InputError
from relfc_ros.scenario.resolve import resolve
from relfc_ros.settings.loader import dump_settings, parse_settings

MIXED = lab("camera uwb", "uwb", "")


def test_each_robot_listens_to_the_sensors_that_it_carries():
    scenario = scenario_of(**sections_of(MIXED, {"robots.r1": None}))
    assert [topics.sensor_topics(name, scenario.plan(name).settings) for name in scenario.names] == [
        {0: "/r1/measurements/camera", 1: "/r1/measurements/uwb"},
        {1: "/r2/measurements/uwb"},
        {},
    ]


def test_a_robots_own_keys_replace_single_ones_and_survive_being_written_out():
    own = {"camera": {"mount": {"rpy": [0, 0, 1]}, "range_sigma": 0.3}}
    scenario = scenario_of(**sections_of(MIXED, {"robots.r2.sensors": own, "robots.r1.sensors": ["camera"]}))
    again = resolve(parse_settings(dump_settings(scenario.settings), "again"), "again")
    for plan in (scenario.plan("r2"), AgentPlan.from_json(again.plan("r2").to_json())):
        ((number, camera),) = plan.settings.carried.items()
        assert (number, camera.mount.position, camera.mount.rpy[2], camera.range_sigma) == (
            0,
            (0.07, 0, 0.1),
            1,
            0.3,
        )
        assert plan.sensor_yaws == ((1, None), (0, None), (None, None))


def test_a_robot_may_go_without_the_one_sensor():
    changes = {"sensors": None, "sensor": CAMERA, "robots": {"r3": {"sensors": []}}}
    assert scenario_of(**sections_of(MIXED, changes)).published == [(0, 0), (1, 0)]


def test_simulated_errors_go_to_the_sensors_that_they_suit():
    settings = scenario_of(**sections_of(MIXED, {"simulation.long_ranges": 0.5})).settings
    camera, radio = map(settings.errors_of, settings.all_sensors)
    assert (camera.long_ranges, camera.sensor_latency, radio.long_ranges, radio.sensor_latency) == (
        None,
        0.08,
        0.5,
        None,
    )


RANGES = {"kind": "range_topics", "topic": "range/{neighbour}"}


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"sensor": CAMERA}, "sensor: `sensors` takes its place"),
        ({"robots.r2.sensors": ["ubw"]}, "robots.r2.sensors: 'ubw' is not a sensor. Did you mean 'uwb'?"),
        ({"robots.r2.tag": [0, 0]}, "robots.r2.tag: say of which sensor"),
        (
            {"robots.r2.sensors": {"uwb": {"sigma": 1}}},
            "robots.r2.sensors.uwb.sigma: a range sensor does not",
        ),
        ({"sensors.camera.bridge": RANGES}, "sensors.camera.kind: the bridge gives range readings"),
        ({"sensors.uwb.bridge": RANGES | {"ids": {"1": "r1"}}}, "sensors.uwb.bridge.ids: 'r2' has no id"),
        (fault("covered", sensor="lidar"), "faults[0].sensor: 'lidar' is not in `sensors`"),
        (fault("covered", robot="r2", sensor="camera"), "faults[0]: r2 carries no camera"),
        (fault("dead_sensor", robot="r3"), "faults[0]: r3 carries no sensor"),
    ],
)
def test_a_contradiction_is_refused_at_its_key(changes, said):
    with pytest.raises(InputError, match=re.escape(said)):
        scenario_of(**sections_of(MIXED, changes))


def test_an_override_adds_a_sensor_only_with_its_kind():
    text = dump_settings(scenario_of(**MIXED).settings)
    assert "\nsensor:" not in text
    with pytest.raises(InputError, match=r"camra: there is no such sensor\. Did you mean 'camera'"):
        parse_settings(text, "lab", {"sensors.camra.bearing_sigma": 0.1})
    added = {"sensors.spare.range_sigma": 0.3, "sensors.spare.kind": "range"}
    assert parse_settings(text, "lab", added).sensors["spare"].range_sigma == 0.3


@pytest.mark.parametrize("more", [[], ["--record", "bag"]])
@pytest.mark.parametrize(
    ("kits", "estimator", "said"),
    [(("camera", "", ""), "jrkf", "takes no other"), (("eye uwb",) * 3, "raw", "needs a whole vector")],
)
def test_a_filter_that_cannot_use_the_sensors_is_refused(
    kits, estimator, said, more, tmp_path, monkeypatch, capsys
):
    monkeypatch.chdir(tmp_path)
    assert (
        main(["simulate", str(scenario_file(tmp_path, **lab(*kits))), "--estimators", estimator, *more]) == 2
    )
    assert f"{estimator} {said}" in capsys.readouterr().err and not (tmp_path / "bag").exists()


CHAIN = {"formation.edges": [["r1", "r2"], ["r2", "r3"]]}


@pytest.mark.parametrize(
    ("kits", "changes", "said"),
    [
        (
            ("uwb", "uwb", ""),
            {},
            "r3 cannot be placed from r1: it senses none of its neighbours, and none senses it",
        ),
        (("camera", "", ""), CHAIN, "cannot be placed from r[23]: "),
        (("eye", "eye", "eye"), {}, "bearings alone give no distance"),
        (
            ("eye", "eye", "eye"),
            {"sensors": None, "robots": None, "sensor": EYE},
            "bearings alone give no distance",
        ),
        (
            ("camera", "", ""),
            {"estimator.kind": "jrkf"},
            "r2 cannot be placed from r3: jrkf takes no other robot's",
        ),
        (("eye uwb", "uwb", ""), {}, "r3 cannot be placed from r1: neither senses both"),
        (("camera", "uwb", ""), {}, "r2 has only a radio, and no neighbour has one"),
    ],
)
def test_sensors_that_cannot_determine_the_shape_are_refused_with_the_robot_and_the_reason(
    kits, changes, said
):
    with pytest.raises(InputError, match=said):
        scenario_of(**sections_of(lab(*kits), changes))
