"""Files that describe only hardware. `python -m bench defaults silence` repeats these on many seeds."""

import numpy as np
import pytest
from faulty import LAB, fault, run, sections_of
from support import scenario_of

from relfc_ros.agent import status
from relfc_ros.agent.safety import reasons
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.starter.text import starter_text
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

DEFAULT = {"estimator": {"kind": None}}
DIAMOND = {"r1": [1.06, 0], "r2": [0, 1.06], "r3": [-1.06, 0], "r4": [0, -1.06]}
STEERED = {
    "formation": {"agents": DIAMOND, "start": DIAMOND, "edges": "all"},
    "control": {"law": "displacement", "rate": 10, "max_speed": 0.3, "lag": 0.2, "safe_distance": 0.55},
    "sensor": {"kind": "range_bearing", "frame": "body"},
    "manoeuvre": [{"at": 2, "velocity": [0.2, 0]}],
    "simulation": {"start_sigma": 0.05, "hardware": "typical", "duration": 24},
}


def closest_to(robot, outcome):
    return np.linalg.norm(np.delete(outcome.paths - outcome.paths[:, [robot]], robot, axis=1), axis=2).min()


@pytest.mark.parametrize("duration", [6, pytest.param(60, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("hardware", "seed"),
    [({}, 2), ({"control": {"drive": "differential"}, "sensor": {"kind": "range_bearing"}}, 4)],
    ids=["holonomic", "differential"],
)
def test_a_ring_written_by_hand_forms_without_touching_and_is_not_overconfident(hardware, seed, duration):
    simulation = {"hardware": "typical", "seed": seed, "duration": duration}
    ring = {"formation": {"shape": "circle", "count": 6}, "simulation": simulation}
    outcome = run(ring | hardware, DEFAULT, calm=False)
    assert outcome.summary["min_distance"] > 0.4 and outcome.summary["nees"] < 3 and not outcome.alarms
    assert outcome.summary["formation_error"] < 0.1 or duration < 60


@pytest.mark.parametrize("kind", ["vanish", "dead"])
def test_a_robot_that_is_neither_heard_nor_seen_is_gone_round(kind):
    radio = {"simulation.long_ranges": 0.01}  # so a dead one is not seen either
    outcome = run(STEERED, radio | fault(kind, "r1", at=5))
    assert closest_to(0, outcome) > 0.55
    assert (np.maximum.accumulate(outcome.paths[..., 0]) - outcome.paths[..., 0]).max() < 0.15, (
        "none backs off"
    )
    assert (outcome.paths[-1, 1:, 0] > outcome.paths[-1, 0, 0]).all()
    assert (
        "keeps clear of where r1 fell silent" in outcome.warnings["silent r3"]
        and "wandered" not in outcome.warnings
    )
    is_counted = outcome.summary["min_distance"] == pytest.approx(closest_to(0, outcome))
    assert is_counted == (kind == "dead")


@pytest.mark.parametrize(("kind", "is_kept_clear"), [("vanish", False), ("dead", True)])
def test_only_a_laser_shows_that_the_place_is_free(kind, is_kept_clear):
    changes = {"laser": {}, "manoeuvre": None, "simulation.long_ranges": 0.01, "simulation.duration": 7}
    outcome = run(STEERED, changes | fault(kind, "r1", at=3))
    assert ("silent r2" in outcome.warnings) == is_kept_clear


def test_the_growing_margin_round_a_dead_robot_pushes_nobody_away():
    changes = {"disturbance.sigma": 0.1, "simulation.long_ranges": 0.01, "simulation.duration": 25}
    assert run(LAB, changes | fault("dead", at=12)).moved(since=0.6).max() < 0.1


def test_a_base_that_stalls_at_speed_is_kept_clear_of():
    places = {"r1": [0.8, 0], "r2": [0, 0], "r3": [0.4, 1.0]}
    sections = {
        "formation": {"agents": places, "start": places},
        "control": {"law": "displacement", "rate": 10, "max_speed": 0.7, "lag": 0.2, "safe_distance": 0.55},
        "manoeuvre": [{"at": 1, "velocity": [0.5, 0]}],
        "simulation": {"duration": 10, "start_sigma": 0.02},
    }
    assert run(sections, DEFAULT | fault("stall", "r1", at=5)).summary["min_distance"] > 0.55


def test_odometry_that_leaves_its_velocity_at_zero_is_not_believed():
    def tamper(environment):
        honest = environment.world.attitude
        environment.world.attitude = lambda robot: honest(robot)._replace(velocity=(0.0, 0.0, 0.0))

    outcome = run(STEERED, {"simulation.duration": 10}, tamper=tamper)
    assert outcome.summary["formation_error"] < 0.06 and not outcome.alarms
    assert not any(agent.perception.rejected for agent in outcome.agents.values())


def test_a_late_radio_widens_the_window():
    outcome = run(LAB, {"heading": {"shared": False}, "link.delay": 1, "simulation.duration": 15})
    assert outcome.summary["formation_error"] < 0.08
    for agent in outcome.agents.values():
        assert agent.state.name == "ACTIVE" and not agent.inbox.dropped


@pytest.mark.parametrize(
    "changes", [{"link.delay": 2.3}, {"link.delay": 0.6, "estimator.window": 0.5}], ids=str
)
def test_past_the_limit_the_robots_stand_and_say_why(changes):
    outcome = run(LAB, changes | {"simulation.duration": 12})
    assert outcome.moved(since=0.7).max() < 1e-3
    assert all(
        status.warnings(agent)["late radio"] == reasons.LATE_RADIO.text for agent in outcome.agents.values()
    )
    assert "late radio r1" in outcome.warnings


def test_a_search_on_ranges_stands_and_says_why_if_nine_messages_in_ten_are_lost():
    outcome = run("cold_start", {"link.loss": 0.9, "simulation.duration": 20})
    assert outcome.moved(since=0.5).max() < 0.02 and "lossy radio r1" in outcome.warnings


def narrow_cameras(changes):
    text = starter_text("holonomic", "apriltag", 4)
    result = Swarm(resolve(parse_settings(text, "init", changes), "init")).run()
    return result, np.linalg.norm(result.paths - result.paths[0], axis=2).max()


def test_narrow_cameras_stand_and_say_why_if_nine_messages_in_ten_are_lost():
    result, moved = narrow_cameras({"link.loss": 0.9, "simulation.seed": 8, "simulation.duration": 16})
    assert moved < 0.15 and "lossy radio r1" in result.warnings


@pytest.mark.parametrize("seed", [1, 8])
def test_two_robots_that_go_round_each_other_do_not_travel_off_abreast(seed):
    result, _ = narrow_cameras({"simulation.seed": seed, "simulation.duration": 25})
    centres = result.paths.mean(axis=1)
    assert np.linalg.norm(centres - centres[0], axis=1).max() < 1.5
    assert result.summary()["formation_error"] < 0.15 and not result.warnings


def test_a_robot_with_a_narrow_camera_does_not_back_up_while_a_neighbour_is_unplaced():
    changes = {"manoeuvre": None, "simulation.duration": 20} | fault("vanish", "r4")
    swarm, speeds = Swarm(scenario_of(**sections_of("no_compass", changes))), []
    swarm.run(lambda moment: speeds.extend(step.command.linear[0] for step in moment.steps))
    assert min(speeds) == 0 and max(speeds) > 0.1


def test_a_swarm_that_stands_does_not_come_to_believe_in_another_scale():
    changes = {"sensor.range_sigma": 0.05, "sensor.bearing_sigma": 0.03, "simulation.duration": 60}
    learned = run(LAB, changes).agents["r1"].perception.localiser.filter.learned()
    assert abs(np.mean([each.value for each in learned if each.name == "range scale error"])) < 0.01


def test_starts_that_are_stated_exactly_are_kept_however_close():
    close = {"r1": [0, 0], "r2": [0.4, 0], "r3": [0, 2]}
    outcome = run(LAB, {"formation.start": close, "simulation.start_sigma": 0, "simulation.duration": 0.2})
    assert outcome.paths[0].tolist() == list(close.values())


def test_wheels_that_stand_are_not_disturbed():
    assert (
        run(LAB, {"safety.max_uncertainty": 0.001, "simulation.duration": 2}, calm=False).moved().max() == 0
    )
