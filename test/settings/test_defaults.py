"""What a file gets for the keys that it leaves out, and what a file of version 1 keeps."""

import pytest
import yaml

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.cli.main import main
from relfc_ros.launcher.node_specs import robot_nodes
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.settings.loader import dump_settings, parse_settings
from relfc_ros.simulation.batched import can_batch

PLACES = {"a": [0, 0], "b": [2, 0], "c": [0, 1.5]}
BODY = {"sensor": {"frame": "body"}}


def load(overrides=None, **sections):
    text = yaml.safe_dump({"formation": {"agents": PLACES}} | sections)
    return resolve(parse_settings(text, "s.yaml", overrides), "s.yaml")


def again(scenario):
    return resolve(parse_settings(dump_settings(scenario.settings), "designed"), "designed")


def safety_of(settings):
    control = settings.control
    return control.max_speed, control.safe_distance, control.agreement, settings.safety.checks


def test_a_bare_file_is_safe_and_learns():
    settings = load().settings
    assert safety_of(settings) == (0.25, 0.6, True, True)
    estimator = settings.estimator
    assert (estimator.kind, estimator.learn, estimator.velocity) == ("nrkf", ("base", "sensor"), "odometry")
    assert settings.version == 2 and not settings.reads_laser


def test_the_safe_distance_allows_for_every_shape_and_size_and_can_be_turned_off():
    formation = {"agents": PLACES, "shapes": {"row": {"shape": "line", "spacing": 1}}}
    assert load(formation=formation).settings.control.safe_distance == 0.4
    assert load(manoeuvre=[{"at": 1, "scale": 0.5}]).settings.control.safe_distance == 0.3
    assert again(load(control={"safe_distance": 0})).settings.nearby_radius == 0


def test_a_filter_that_is_named_learns_only_what_is_listed():
    assert load(estimator={"kind": "nrkf"}).settings.learned == set()
    assert load().with_estimator("nrkf").settings.learned == set()
    assert load(estimator={"learn": ["base"]}).with_estimator("jrkf").settings.learned == {"base"}
    assert again(load(estimator={"learn": []})).settings.learned == set()
    assert "wind" in load(disturbance={"wind": {}}).settings.learned


@pytest.mark.parametrize(
    ("sections", "readers"),
    [
        ({"laser": {}}, "abc"),
        ({"topics": {"scan": "scan"}}, "abc"),
        ({"robots": {"b": {"laser": {"nan_is_clear": True}}}}, "b"),
        ({"laser": {}, "robots": {"b": {"control": {"obstacle_distance": 0}}}}, "ac"),
        ({"laser": {}, "control": {"obstacle_distance": 0}}, ""),
        ({}, ""),
    ],
)
def test_a_laser_that_is_described_is_read(sections, readers):
    for scenario in (load(**sections), again(load(**sections))):
        assert "".join(name for name in PLACES if scenario.plan(name).settings.reads_laser) == readers


@pytest.mark.parametrize(
    ("sections", "is_shared", "has_compass"),
    [
        (BODY, False, False),
        ({"control": {"drive": "differential"}}, False, False),
        ({"robots": {"c": {"control": {"reverse": False}}}}, False, False),
        (BODY | {"formation": {"agents": PLACES, "start": PLACES}}, True, False),
        (BODY | {"robots": {"b": {"heading_offset": 1}}}, True, False),
        (BODY | {"heading": {"shared": True}, "estimator": {"kind": "jrkf"}}, True, False),
        (BODY | {"heading": {"source": "imu"}}, True, True),
        (BODY | {"heading": {"source": "imu", "drift": 0.002}}, True, False),
        ({"estimator": {"kind": "jrkf"}}, True, True),
        ({}, True, False),
    ],
)
def test_odometry_is_never_taken_for_a_compass(sections, is_shared, has_compass):
    for scenario in (load(**sections), again(load(**sections))):
        assert (scenario.settings.heading.shared, scenario.settings.has_compass) == (is_shared, has_compass)


OWN = {
    "sensor": {"frame": "body", "mount": {"position": [0.1, 0], "rpy": [0, 0, 1]}},
    "topics": {"cmd_vel": "base/cmd_vel"},
    "laser": {"mount": {"position": [0.2, 0], "rpy": [0, 0, 2]}},
    "robots": {
        "b": {
            "mount": {"position": [0.3, 0]},
            "topics": {"odometry": "wheels"},
            "laser": {"mount": {"position": [0.4, 0]}},
        }
    },
}


@pytest.mark.parametrize(
    ("version", "inherited"),
    [(2, (1, "base/cmd_vel", 2)), (1, (0, "cmd_vel", 0))],
    ids=["merged", "version 1"],
)
def test_a_robots_own_settings_are_merged_key_by_key(version, inherited):
    own = again(load(version=version, **OWN)).plan("b").settings
    assert (own.sensor.mount.position[0], own.topics.odometry, own.laser.mount.position[0]) == (
        0.3,
        "wheels",
        0.4,
    )
    assert (own.sensor.mount.rpy[2], own.topics.cmd_vel, own.laser.mount.rpy[2]) == inherited


def test_a_robots_own_topics_in_version_1_describe_no_laser():
    scenario = load(version=1, robots={"b": {"topics": {"odometry": "wheels"}}})
    assert not scenario.plan("b").settings.reads_laser


def test_turning_the_gate_off_turns_nothing_else_off():
    scenario = load(estimator={"gate": False}, safety={"checks": True})
    assert safety_of(scenario.settings) == (0.25, 0.6, True, True) and not can_batch(scenario)


def test_the_papers_model_has_only_what_is_stated_and_physical_robots_ignore_it():
    paper = again(load(simulation={"model": "paper"}, estimator={"gate": False}))
    assert not any(safety_of(paper.settings)) and not paper.settings.learned and can_batch(paper)
    plan = AgentPlan.from_json(robot_nodes(paper, "a")[0].parameters["plan"])
    assert safety_of(plan.settings) == (0.25, 0.6, True, True)
    checked = load(simulation={"model": "paper"}, estimator={"gate": False}, safety={"checks": True})
    assert checked.settings.safety.checks and not can_batch(checked)


def test_only_a_file_of_version_1_is_taken_for_the_papers_model():
    assert load(version=1, estimator={"gate": False}).settings.simulation.model == "paper"
    assert load(version=1).settings.simulation.model is None
    assert (
        load({"sensor.loss": 0.1}, version=1, estimator={"gate": False}).settings.simulation.model == "paper"
    )


def test_ranges_alone_link_a_small_swarm_fully_so_that_all_avoid_each_other():
    scenario = load(
        formation={"shape": "circle", "count": 9}, sensor={"kind": "range"}, heading={"shared": False}
    )
    assert len(scenario.linked_pairs) == 36


def test_an_override_may_be_a_mapping(tmp_path):
    assert (
        main(["design", "demo", "--set", "disturbance.wind={sigma: 0.2}", "--out", str(tmp_path / "a.yaml")])
        == 0
    )
    assert load_scenario(tmp_path / "a.yaml").settings.disturbance.wind.sigma == 0.2
