"""Scenario files as people write them: the same result, or a message that names the cause."""

import json

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st
from support import DATA, SQUARE, needs_data, relfc, relfc_json, scenario_file, scenario_of

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.errors import InputError
from relfc_ros.resources import bundled_scenarios
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.settings.kinds import plain
from relfc_ros.settings.loader import dump_settings, load_settings, parse_settings

TEXT = """\
formation:
  agents: {a: [0.0, 0.0], b: [2.0, 0.0], c: [0.0, 2.0]}
  edges: all
control: {law: displacement, rate: 10.0}
estimator: {kind: rkf, gate: off}
disturbance: {sigma: 0.001}
"""
PAIR = "formation: {agents: {a: [0, 0], b: [1, 0]}}\n"


def load(text):
    return resolve(parse_settings(text, "s.yaml"), "s.yaml")


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("0.001", "1e-3").encode(),
        TEXT.replace(".0,", ",").replace(".0]", "]").replace("10.0", "10").encode(),
        TEXT.replace("rkf", "RKF").replace("displacement", "Displacement").replace("all", "ALL").encode(),
        TEXT.replace("off", "false").encode(),
        ("---\n" + TEXT + "link:\n...\n").encode(),
        ("# Größe\n" + TEXT).encode("cp1252"),
        TEXT.replace("a: [0.0, 0.0], b: [2.0, 0.0]", "a: [&z 0, *z], b: [2, *z]").encode(),
        TEXT.replace("{kind: rkf,", "{<<: {kind: jrkf, input_decay: 0.8}, kind: rkf,").encode(),
        json.dumps(yaml.safe_load(TEXT)).encode(),
    ],
)
def test_a_file_means_the_same_however_it_was_saved(tmp_path, content):
    (tmp_path / "s.yaml").write_bytes(content)
    assert load_settings(tmp_path / "s.yaml") == parse_settings(TEXT, "")


def test_names_that_yaml_would_take_for_booleans_stay_names():
    assert load("formation: {agents: {no: [0, 0], on: [1, 0], y: [2, 0]}}").names == ("no", "on", "y")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "empty"),
        ("- 1", "a list of 1 cannot be used"),
        ("control: {rate: 10}", "formation: missing"),
        (PAIR + "contrl: {}", r"s.yaml:2: contrl: unknown key. Did you mean 'control'\?"),
        (PAIR + "control:\n  rate: fast", "s.yaml:3: control.rate: 'fast'"),
        (PAIR + "control: {rate: .nan}", "control.rate: '.nan'"),
        (PAIR + "control: {rate: inf}", "control.rate: 'inf'"),
        (PAIR + "control: {rate: 0}", "from 0.1 to 10000"),
        (PAIR + "control: {rate: 1, rate: 2}", "'rate' is used twice"),
        (PAIR + "control: {gain: 20}", "control.gain: 20 is unstable at 20 Hz"),
        (PAIR + "control: {safe_distance: 1.5}", "forbids the nominal shape"),
        (PAIR + "sensor: {samples: 1.5}", "whole number"),
        (PAIR + "sensor: {kind: range}", "formation.start"),
        (PAIR + "sensor: {kind: range_bearing, sigma: 0.2}", "range_sigma"),
        (PAIR + "sensor: {mount: {rpy: [0, 0, 1]}}", "frame: body"),
        (PAIR + "estimator: {gate: 99.9}", "off, or a number"),
        (PAIR + "manoeuvre: [{at: 1, shape: nominl}]", r"manoeuvre\[0\].shape: .* 'nominal'"),
        (PAIR + "robots: {z: {}}", "'z' is not an agent"),
        (PAIR + "version: 3", "newer"),
        (PAIR + "---\n" + PAIR, "second YAML document"),
        (PAIR + "control:\n\trate: 1", "s.yaml:3: this line has a tab "),
        (PAIR + "control:\n\xa0\xa0rate: 1", "s.yaml:3: this line has a no-break space "),
        (PAIR + "control:\n  rate:\xa01", "s.yaml:3: this line has a no-break space "),
        (PAIR + "control: {rate: 1", "not valid YAML"),
        (PAIR + "control: !!python/object/apply:os.getcwd []", "tag"),
        ("formation: {agents: {a: [0, 0], a: [1, 0]}}", "'a' is used twice"),
        ("formation: {agents: [a, a]}\ncontrol: {law: none}", "'a' is used twice"),
        ("formation: {agents: {a: [0, 0], robot-2: [1, 0]}}", "'robot-2' .* name that ROS accepts"),
        ("formation: {agents: {a: [0, 0], 2b: [1, 0]}}", "name that ROS accepts"),
        ("formation: {agents: {a: [0, 0], formation: [1, 0]}}", "operator's namespace"),
        ("formation: {agents: {a: [0, 0], b: [1, 0, 0]}}", "agents.b: .*mix dimensions"),
        ("formation: {agents: {a: [0, 0], b: [nan, 0]}}", r"agents.b\[0\]"),
        ("formation: {agents: {a: [0, 0]}}", "2 to 20,000"),
        ("formation: {agents: [a, b]}", "law: none"),
        ("formation: {shape: grid, count: 30000}", "2 to 20000"),
        ("formation: {shape: grid, count: 500, edges: all}", "over 200 links"),
        ("formation: {shape: line, count: 2, edges: [[r1, r2], [r2, r1]]}", "linked twice"),
        ("formation: {shape: line, count: 2, edges: [[r1, r1]]}", "used twice"),
        ("formation: {shape: line, count: 2, edges: [[r1, r3]]}", "'r3' is not an agent"),
        ("formation: {shape: line, count: 3, edges: [[r1, r2, 1], [r2, r3]]}", "every edge, or for none"),
        ("formation: {shape: line, count: 4}\ncontrol: {law: affine}", "law: displacement"),
        ("formation: {shape: grid, count: 200}\nestimator: {kind: crkf}", "at most 100 agents"),
        ("formation: &a {agents: *a}", "alias"),
        ("formation: " + "[" * 100_000, "nest"),
        ("formation: " + "[" * 30 + "]" * 30, "nested more than 20"),
        ("a0: &a0 [1, 1]\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(40)), "aliases"),
    ],
    ids=lambda value: value[-40:],
)
def test_bad_input_is_refused_with_its_place_and_cause(text, message):
    with pytest.raises(InputError, match=message) as refusal:
        load(text)
    assert str(refusal.value).startswith("s.yaml")


def test_an_oversized_file_is_refused(tmp_path):
    (tmp_path / "s.yaml").write_text(PAIR + "#" * 17_000_000)
    with pytest.raises(InputError, match=r"s\.yaml"):
        load_settings(tmp_path / "s.yaml")


def test_the_command_exits_with_2_and_one_message(tmp_path):
    finished = relfc("design", scenario_file(tmp_path, control={"rate": "fast"}))
    assert (finished.returncode, finished.stdout) == (2, "")
    assert len(finished.stderr.splitlines()) == 1
    assert "control.rate" in finished.stderr


def leaves(value, path=()):
    yield path
    items = value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    for key, item in items:
        yield from leaves(item, (*path, key))


COMPLETE = dump_settings(
    scenario_of(
        SQUARE | {"start": SQUARE["agents"], "shapes": {"row": {"shape": "line"}}},
        control={"law": "displacement", "safe_distance": 0.2},
        manoeuvre=[{"at": 1, "velocity": [1, 0], "shape": "row"}],
        simulation={"faults": [{"robot": "a", "kind": "freeze", "at": 1}]},
        robots={"a": {"heading_offset": 1}},
    ).settings
)
JUNK = st.recursive(
    st.none()
    | st.booleans()
    | st.floats()
    | st.integers()
    | st.sampled_from(["a", "b", "all", "range", "affine", "é", ""]),
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.sampled_from(["a", "b", "at", "<<"]), inner)
    ),
    max_leaves=6,
)


def loads_or_is_refused(text):
    try:
        scenario = load(text)
    except InputError as error:
        return str(error).startswith("s.yaml")
    return bool(scenario.plan(scenario.names[0]).to_json())


@settings(max_examples=400)
@given(st.sampled_from(list(leaves(yaml.safe_load(COMPLETE)))[1:]), JUNK)
def test_any_value_anywhere_loads_or_is_refused(path, junk):
    document = holder = yaml.load(COMPLETE, yaml.CSafeLoader)
    for key in path[:-1]:
        holder = holder[key]
    holder[path[-1]] = junk
    assert loads_or_is_refused(yaml.dump(document, Dumper=yaml.CSafeDumper, sort_keys=False))


@settings(max_examples=300)
@given(
    st.integers(0, len(COMPLETE)),
    st.integers(0, 12),
    st.text("&*!|>%@`{}[]:,-?#'\"\\\n\t a1\x00\ufeff", max_size=5),
)
def test_any_typing_slip_loads_or_is_refused(position, removed, inserted):
    assert loads_or_is_refused(COMPLETE[:position] + inserted + COMPLETE[position + removed :])


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_resolved_scenario_loads_again_unchanged(name):
    first = load_scenario(name)
    again = load(dump_settings(first.settings))
    assert (again.settings, again.fingerprint) == (first.settings, first.fingerprint)
    assert all("Consider edges: all" in notice for notice in again.notices)
    plan = first.plan(first.names[0]).to_json()
    assert AgentPlan.from_json(plan).to_json() == plan
    assert AgentPlan.from_json(plan).settings.learned == first.settings.learned


def test_the_fingerprint_covers_the_formation_but_not_the_sensor():
    fingerprint = load_scenario("demo").fingerprint
    assert load_scenario("demo", {"sensor.sigma": 0.2, "estimator.kind": "rkf"}).fingerprint == fingerprint
    assert load_scenario("demo", {"control.heading": 1}).fingerprint != fingerprint
    assert load_scenario("demo", {"control.law": "displacement"}).fingerprint != fingerprint


def test_an_agents_plan_does_not_grow_with_the_swarm():
    small, large = (scenario_of({"shape": "grid", "count": count}).plan("r15") for count in (100, 2500))
    assert len(large.neighbours) <= 2 * len(small.neighbours)
    assert large.model.disturbance.shape == (len(large.neighbours) + 1,) * 2


@needs_data
@pytest.mark.parametrize(
    ("name", "entry"), [("paper", "hexagon10"), ("demo", "hexagon10"), ("zhao7",) * 2, ("cube8",) * 2]
)
def test_the_bundled_formations_are_the_published_ones(name, entry):
    published = json.loads((DATA / "formations.json").read_text())[entry]
    assert {key: plain(load_settings(name).formation)[key] for key in published} == published


def test_design_writes_a_scenario_that_needs_no_more_design(tmp_path):
    source = scenario_file(
        tmp_path, {"shape": "circle", "count": 7, "shapes": {"wide": {"shape": "circle", "spacing": 2}}}
    )
    designed = relfc_json("design", source, "--out", tmp_path / "out.yaml", "--draw", tmp_path / "out.png")
    loaded = load_scenario(tmp_path / "out.yaml")
    assert loaded.notices == ()
    assert plain(loaded.settings.formation.edges) == designed["edges"]
    assert list(loaded.design.leaders) == designed["leaders"]
    assert (tmp_path / "out.png").read_bytes().startswith(b"\x89PNG")
    assert relfc("design", source, "--out", source).returncode == 2
