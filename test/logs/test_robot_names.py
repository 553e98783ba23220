"""A CSV log's robots keep their identities, however the tables and the scenario spell them."""

import pytest
from csv_support import assert_same, case_tables, changed, opened, said

from relfc_ros.errors import InputError
from relfc_ros.logs.csv_logs.robot_names import ros_name


@pytest.mark.parametrize(
    ("spelling", "name"),
    [
        ("/tb1", "tb1"),
        ("/a/b/", "a_b"),
        ("007", "r7"),
        ("0,0", "r0"),
        ("1.5", "r1_5"),
        ("Zoë", "Zoe"),
        ("甲", "u7532"),
    ],
)
def test_a_spelling_becomes_a_name_that_ros_accepts(spelling, name):
    assert ros_name(spelling) == name


def spelled(agent, neighbour, elsewhere):
    """The tables with each robot's number put into these templates."""

    def column(table, name, template):
        return changed(table, name, None, lambda cell: template.format(cell[1]))

    tables = case_tables()
    sightings = column(column(tables.pop("measurements"), "agent", agent), "neighbour", neighbour)
    return {name: column(table, "agent", elsewhere) for name, table in tables.items()} | {
        "measurements": sightings
    }


@pytest.mark.parametrize(
    ("templates", "first"),
    [
        (("tb{}", "TB{}", "/tb{}"), "tb1"),
        (("Robot {}", "Robot {}", "robot0{}"), "Robot_1"),
        (("uav{}", "{}", "{}.0"), "uav1"),
    ],
)
def test_spellings_of_one_robot_are_one_robot(tmp_path, templates, first):
    log = opened(tmp_path / "a", spelled(*templates))
    assert_same(log, opened(tmp_path / "b", case_tables()))
    assert log.scenario.names[0] == first and "renamed" in said(log)


def pair(one, other):
    return {"measurements": [["time", "agent", "neighbour", "x", "y"], [0, one, other, 1, 0]]}


def test_robots_that_sight_each_other_are_never_merged(tmp_path):
    assert set(opened(tmp_path / "a", pair("r_1", "r1")).scenario.names) == {"r_1", "r1"}
    assert opened(tmp_path / "b", pair("tb3-0", "tb30")).scenario.names == ("tb3_0", "tb30")
    with pytest.raises(InputError, match="'tb-1' and 'tb_1' as two robots"):
        opened(tmp_path / "c", pair("tb-1", "tb_1"))


@pytest.mark.parametrize("template", ["tb3-{}", "Robot {}", "/tb{}", "{}.0"])
def test_a_scenario_and_overrides_may_spell_robots_as_the_log_does(tmp_path, template):
    a, b, c = map(template.format, "123")
    (tmp_path / "scenario.yaml").write_text(
        f"formation: {{agents: [{a}, {b}, {c}], edges: [[{a}, {b}], [{b}, {c}]], "
        f"start: {{{a}: [0, 0], {b}: [3, 0], {c}: [1, 3]}}}}\n"
        f"control: {{law: none}}\nrobots: {{{a}: {{heading_offset: 1}}}}"
    )
    overrides = {
        f"robots.{b.upper()}.heading_offset": 2,
        f"formation.start.{c}": [1, 4],
        f"robots.{c}.truth": "/c",
    }
    log = opened(tmp_path, spelled(*[template] * 3), overrides)
    settings, names = log.scenario.settings, log.scenario.names
    assert [settings.robots[name].heading_offset for name in names] == [1, 2, 0]
    assert settings.formation.start[names[2]] == (1, 4)
    assert "not an agent" not in said(log) and "--truth" in said(log)


def test_overrides_of_a_guessed_scenario_may_too(tmp_path):
    log = opened(tmp_path, case_tables("names_space"), {"robots.robot 2.heading_offset": 1})
    assert log.scenario.settings.robots["Robot_2"].heading_offset == 1


def test_the_scenarios_names_go_before_the_logs(tmp_path):
    (tmp_path / "scenario.yaml").write_text(
        "formation: {agents: [robot1, robot2, robot3]}\ncontrol: {law: none}"
    )
    log = opened(tmp_path, case_tables("names_space"))
    assert "'Robot 3' is robot3" in said(log) and "left out" not in said(log)


def test_an_error_in_a_respelled_scenario_keeps_its_line(tmp_path):
    (tmp_path / "scenario.yaml").write_text("formation: {agents: [a-1, a-2]}\nsensor:\n  sigma: big")
    with pytest.raises(InputError, match=r"scenario\.yaml:3: sensor\.sigma"):
        opened(tmp_path, pair("a-1", "a-2"))
