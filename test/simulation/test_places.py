"""Chosen places and changing members in the simulator, with what its measures make of them."""

import numpy as np
import pytest
from crowd import polygon_error
from support import scenario_of

from relfc_ros.simulation.swarm import Swarm

BURGER = {"law": "displacement", "rate": 10, "drive": "differential", "max_speed": 0.22, "lag": 0.25}
BURGER |= {"safe_distance": 0.35}
CAMERA = {"kind": "range_bearing", "frame": "body", "range_sigma": 0.05, "bearing_sigma": 0.02}


def swapping(places, width):
    """Two robots that stand on each other's places, in a corridor."""
    ends = {"agents": {"r1": [0, 0], "r2": [1.5, 0]}, "start": {"r1": [1.5, 0], "r2": [0, 0]}}
    walls = [[[-6, side], [8, side]] for side in (-width / 2, width / 2)]
    simulation = {"duration": 30, "hardware": "typical", "start_sigma": 0.05, "walls": walls}
    control = BURGER | {"obstacle_distance": 0.22}
    return Swarm(
        scenario_of(ends | {"places": places}, control=control, sensor=CAMERA, simulation=simulation)
    ).run()


@pytest.mark.parametrize("width", [0.7, 0.85])
def test_robots_that_cannot_pass_each_other_stand_and_say_so(width):
    result = swapping("fixed", width)
    assert "cannot pass r2" in result.warnings["impasse r1"] and "blocked r2" in result.warnings
    assert np.ptp(result.paths[len(result.paths) // 2 :], axis=0).max() < 0.01 and result.min_distance > 0.35


@pytest.mark.parametrize(("places", "width", "order"), [("chosen", 0.7, -1), ("fixed", 1.6, 1)])
def test_they_take_each_others_places_or_pass_where_there_is_room(places, width, order):
    result = swapping(places, width)
    assert result.paths[-1, 1] - result.paths[-1, 0] == pytest.approx([1.5 * order, 0], abs=0.15)
    assert not result.warnings


def test_the_measures_follow_the_roster_through_a_manoeuvre_with_no_compass():
    moves = [{"at": 10, "leave": "r1"}, {"at": 18, "join": "r5"}, {"at": 42, "follow": "r2"}]
    moves += [{"at": 43, "velocity": [0.1, 0]}, {"at": 49, "velocity": [0, 0]}]
    start = {"r1": [0.8, 0], "r2": [0, 0.7], "r3": [-0.7, 0], "r4": [0, -0.7], "r5": [-2, 0.5]}
    carried = {"robot": "r1", "kind": "carried", "at": 11, "duration": 5, "velocity": [0.5, 0]}
    simulation = {"duration": 55, "hardware": "typical", "start_sigma": 0.05, "faults": [carried]}
    formation = {"shape": "circle", "count": 4, "spares": ["r5"], "start": start}
    sections = {"control": BURGER, "sensor": CAMERA, "heading": {"shared": False}}
    result = Swarm(scenario_of(formation, manoeuvre=moves, simulation=simulation, **sections)).run()
    for time, members in ((9.9, [0, 1, 2, 3]), (17.9, [1, 2, 3]), (41.9, [1, 2, 3, 4]), (54.9, [1, 2, 3, 4])):
        sample = round(10 * time)
        error = polygon_error(result.paths[sample, members])
        assert error < 0.06 and result.mean("formation_error")[sample] == pytest.approx(error, abs=1e-6)
    assert np.linalg.norm(result.paths[-1, 1] - result.paths[420, 1]) == pytest.approx(0.6, abs=0.1)
    assert set(result.links.ravel()) == {1, 2, 3, 4} and not result.warnings
    assert not any("failed check" in event for event in result.events)
