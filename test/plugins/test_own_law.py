"""A user's law: what it is given, and what it gets for nothing."""

from dataclasses import dataclass

import numpy as np
import pytest
from own_classes import save_module
from support import SQUARE, scenario_file

from relfc_ros.api import Law, load_scenario, run_study
from relfc_ros.cli.main import main
from relfc_ros.control.laws import Displacement
from relfc_ros.simulation.swarm import Swarm

NO_COMPASS = {
    "control": {"drive": "differential", "rate": 10},
    "sensor": {"kind": "range_bearing", "frame": "body"},
}


def calls_in(source, overrides):
    """The scenario, and each call's context, estimates, targets and covariances."""
    calls = []

    class Noted(Law):
        def command(self, estimates, targets):
            context = self.context
            calls.append((context, context.time, estimates, targets, context.covariances))
            return context.gain * (estimates - targets).sum(axis=0)

    scenario = load_scenario(source, overrides | {"control.law": Noted})
    swarm = Swarm(scenario)
    swarm.run()
    return scenario, calls, swarm


def test_the_built_in_law_run_as_a_users_gives_the_same_paths(tmp_path):
    moves = [{"at": 1, "velocity": [0.1, 0], "turn_rate": 0.1, "scale": 1.2}]
    path = scenario_file(tmp_path, **NO_COMPASS, manoeuvre=moves, simulation={"duration": 4})
    built_in, own = run_study(load_scenario(path), laws=["displacement", Displacement], workers=1).values()
    assert np.ptp(own.paths, axis=0).max() > 0.3
    np.testing.assert_allclose(own.paths, built_in.paths, atol=1e-9)


def test_it_is_given_its_links_with_the_files_weights_and_leaders():
    scenario, calls, _ = calls_in("zhao7", {"simulation.duration": 0.5, "control.heading": np.pi / 2})
    (first, start, *_), *_, (context, time, estimates, targets, covariances) = (
        call for call in calls if call[0].robot == "r2"
    )
    assert first is context and start == 0 and 0.2 < time < 0.5 and context.period == 0.05
    assert context.neighbours == ("r1", "r4", "r7")
    assert context.is_leader and context.leaders.tolist() == [True, False, False]
    assert context.weights == pytest.approx([0.274075, 0.548151, -0.137038], abs=1e-6)
    np.testing.assert_allclose(targets, [[1, 1], [0, -1], [2, -2]], atol=1e-12)  # turned a quarter
    assert estimates.shape == (3, 2) and covariances.shape == (3, 2, 2)
    assert context.gain * scenario.design.fastest * context.period == pytest.approx(0.5)


def test_with_no_compass_all_is_along_the_formations_axes(tmp_path):
    """A camera is far surer of a direction than of a range, so each covariance lies along its link."""
    sensor = NO_COMPASS["sensor"] | {"range_sigma": 0.2, "bearing_sigma": 0.002}
    sections = NO_COMPASS | {"sensor": sensor, "estimator": {"kind": "mle"}, "simulation": {"duration": 4}}
    _, calls, swarm = calls_in(scenario_file(tmp_path, **sections), {})
    assert max(abs(robot.agent.world.frame.claim.yaw) for robot in swarm.robots) > 0.5
    last = {context.robot: (context, *rest) for context, _, *rest in calls}
    for context, estimates, targets, covariances in last.values():
        places = SQUARE["agents"]
        wanted = [np.subtract(places[name], places[context.robot]) for name in context.neighbours]
        np.testing.assert_allclose(targets, wanted, atol=1e-12)
        longest = np.linalg.eigh(covariances)[1][:, :, -1]
        assert (abs((longest * estimates).sum(axis=1)) > 0.98 * np.linalg.norm(estimates, axis=1)).all()


def test_where_places_are_chosen_it_gets_only_those_that_are_linked(tmp_path):
    line = {"shape": "line", "count": 4, "spacing": 1, "sensing_range": 1.5}
    scenario, calls, _ = calls_in(scenario_file(tmp_path, line, simulation={"duration": 3}), {})
    assert scenario.layouts and {len(estimates) for _, _, estimates, _, _ in calls} == {1, 2}
    for context, _, _, targets, covariances in calls:
        assert len(context.neighbours) == len(covariances) == len(targets)
        np.testing.assert_allclose(np.linalg.norm(targets, axis=1), 1)


def test_a_gentle_law_is_not_parked_short_of_the_shape(tmp_path):
    @dataclass(frozen=True)
    class Gentle(Law):
        gain: float = 0.04

        def command(self, estimates, targets):
            return self.gain * (estimates - targets).sum(axis=0)

    start = {name: [0.8 * x, 0.8 * y] for name, (x, y) in SQUARE["agents"].items()}
    sections = {"control": {"rate": 10, "tolerance": 0.03}, "simulation": {"duration": 25, "start_sigma": 0}}
    scenario = load_scenario(scenario_file(tmp_path, SQUARE | {"start": start}, **sections))
    assert run_study(scenario, laws=[Gentle])["Gentle"].summary()["formation_error"] < 0.05


def test_a_law_that_spoils_its_arguments_harms_nothing():
    class Spoiling(Displacement):
        def command(self, estimates, targets):
            velocity = super().command(estimates, targets)
            estimates[:] = targets[:] = np.nan
            return velocity.tolist()

    scenario = load_scenario("zhao7", {"simulation.duration": 0.5})
    plain, spoiling = run_study(scenario, laws=["displacement", Spoiling], workers=1).values()
    np.testing.assert_allclose(spoiling.paths, plain.paths, atol=1e-9)


@pytest.mark.parametrize("takes_any", [False, True])
def test_without_a_robot_it_goes_on_if_it_says_so_and_else_the_run_warns(tmp_path, takes_any):
    given = []

    class Mine(Displacement):
        takes_any_neighbours = takes_any

        def command(self, estimates, targets):
            if self.context.robot == "a":
                given.append((self.context.neighbours, len(estimates)))
            return super().command(estimates, targets)

    simulation = {"duration": 4, "faults": [{"robot": "c", "kind": "vanish", "at": 1}]}
    scenario = load_scenario(scenario_file(tmp_path, simulation=simulation))
    built_in, own = run_study(scenario, laws=["displacement", Mine], workers=1).values()
    assert given[-1] == ((("b", "d"), 2) if takes_any else (("b", "c", "d"), 3))
    assert ("fallback a" in own.warnings) != takes_any and "fallback a" not in built_in.warnings
    assert own.events["agent steps without a lost robot"] > 50
    np.testing.assert_allclose(own.paths, built_in.paths, atol=1e-9)


def test_design_keeps_the_law_with_its_weights_and_promises_nothing_of_it(tmp_path, capsys):
    out = tmp_path / "designed.yaml"
    assert main(["design", "zhao7", "--set", "control.law=not_here:Mine", "--out", str(out)]) == 0
    assert "Settling time" not in capsys.readouterr().out
    again, given = load_scenario(out), load_scenario("zhao7")
    assert (again.design.law, again.design.leaders) == ("not_here:Mine", given.design.leaders)
    np.testing.assert_array_equal(again.design.weights["nominal"], given.design.weights["nominal"][:12])
    assert again.fingerprint != load_scenario(out, {"control.law": "not_here:Other"}).fingerprint


@pytest.mark.parametrize("law", ["Ram", "LoneRam"])
@pytest.mark.parametrize(
    ("name", "duration"),
    [
        ("zhao7", 5),
        *(pytest.param(name, 20, marks=pytest.mark.slow) for name in ("turtlebots", "no_compass", "lasers")),
    ],
)
def test_a_law_that_drives_at_a_neighbour_touches_nothing(tmp_path, monkeypatch, name, duration, law):
    """test/invariants holds it to the speed limit."""
    monkeypatch.chdir(tmp_path)
    changes = {"simulation.duration": duration, "simulation.hardware": "typical", "manoeuvre": []}
    scenario = load_scenario(name, changes | {"control.law": f"{save_module(tmp_path)}:{law}"})
    (result,) = run_study(scenario).values()
    safe = scenario.settings.control.safe_distance
    assert safe <= result.min_distance < safe + 0.35 and not {"touched", "too close"} & {*result.warnings}
