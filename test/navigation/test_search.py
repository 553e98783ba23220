"""The search, against NetworkX's, and the map, against rays that the test casts itself."""

import math

import networkx as nx
import numpy as np
import pytest
from scans import ranges_from

from relfc_ros.navigation.grid import CELL, Grid, Layer
from relfc_ros.navigation.party import Party
from relfc_ros.navigation.search import Ways, length, straightened
from relfc_ros.navigation.single_file import SingleFile
from relfc_ros.navigation.terrain import Sizes, Terrain

NOWHERE = np.empty(0, dtype=complex)
ANGLES = np.radians(np.arange(0, 360, 2))
SQUARE = 0.5 * np.array([1 + 1j, 1 - 1j, -1 + 1j, -1 - 1j])


@pytest.mark.parametrize("seed", range(5))
def test_costs_are_those_of_dijkstra_on_a_graph_that_is_built_cell_by_cell(seed):
    random = np.random.default_rng(seed)
    values = np.where(random.random((14, 19)) < 0.35, math.inf, random.uniform(1, 9, (14, 19)))
    values[5, 6], layer, graph = 1.0, Layer(-1 + 2j, values), nx.DiGraph()
    cells = [(x, y) for x in range(1, 13) for y in range(1, 18) if values[x, y] < math.inf]
    for first in cells:
        graph.add_weighted_edges_from(
            (first, other, values[first] * CELL * math.dist(first, other))
            for other in cells
            if 0 < math.dist(first, other) < 1.5
        )
    expected = nx.single_source_dijkstra_path_length(graph, (5, 6))
    ways = Ways(layer, layer.centres(5, 6), NOWHERE, 1.0)
    for cell in cells:
        assert ways.cost(layer.centres(*cell)) == pytest.approx(expected.get(cell, math.inf))
        way = ways.way(layer.centres(*cell))
        assert (way is None) == (cell not in expected)
        assert way is None or (np.isfinite(layer.at(way)).all() and abs(np.diff(way)).max() < 1.5 * CELL)


def test_in_the_open_a_way_is_straight():
    costs = Layer(0j, np.ones((90, 60)))
    way = Ways(costs, 8 + 3.3j, NOWHERE, 1.0).way(1 + 1j)
    assert length(way) > 1.05 * abs(7 + 2.3j)
    assert straightened(way, costs) == pytest.approx([1 + 1j, 8 + 3.3j])


def look(grid, start, seconds, posts=(), laser=0j, robots=NOWHERE):
    ranges = ranges_from(laser, ANGLES, (2.0, 1.5), posts)
    for time in np.arange(start, start + seconds, 0.4):
        grid.add(laser, np.where(ranges < math.inf, ranges, -2.8), robots, time)


def clearance(grid, place):
    return float(grid.survey(np.array([0j]), 1.0).clearances.at(place))


def test_a_cell_is_occupied_while_a_thing_stays_and_clears_when_it_has_gone():
    grid = Grid((0j, 5 + 0j), 5.0)
    look(grid, 0, 2)
    assert clearance(grid, 1 + 0j) == pytest.approx(1.0, abs=CELL + 1e-9)
    look(grid, 2, 0.5, [(1 + 0j, 0.3)])  # somebody walks by
    assert clearance(grid, 1 + 0j) > 0.8
    look(grid, 2.5, 5, [(1 + 0j, 0.3)])
    assert clearance(grid, 0.85 + 0j) <= CELL
    look(grid, 8, 3)
    assert clearance(grid, 1 + 0j) > 0.8 and clearance(grid, 2 + 0j) <= CELL


def test_a_team_mate_is_no_obstacle():
    grid = Grid((0j, 5 + 0j), 5.0)
    look(grid, 0, 3, [(1 + 0j, 0.2)], robots=np.array([0j, 1.05]))
    assert clearance(grid, 1 + 0j) > 0.8


def test_only_what_may_have_left_unseen_is_forgotten():
    grid = Grid((0j, 5 + 0j), 5.0)
    look(grid, 0, 3, [(-1 + 0j, 0.2)])
    grid.forget_what_may_have_left(before=1.0)
    assert clearance(grid, -0.9 + 0j) <= CELL
    grid.forget_what_may_have_left(before=10.0)
    assert clearance(grid, -0.9 + 0j) > 0.8 and clearance(grid, 2 + 0j) <= CELL


def test_the_map_does_not_grow_wherever_the_robots_go():
    grid = Grid((0j, 5 + 0j), 5.0)
    for place in (40 + 0j, -300j, 1e6 + 1e6j):
        grid.add(place, np.full(len(ANGLES), 3.0), NOWHERE, 0.0)
    assert grid.survey(np.array([1e6, -1e6, 1e6j, -1e6j]), 1.0).is_known.shape == (150, 100)


def test_the_shape_has_room_only_clear_of_the_walls_and_on_the_goals_side_of_them():
    grid = Grid((0j, 5 + 0j), 5.0)
    look(grid, 0, 3)
    terrain = Terrain(grid.survey(np.array([5 + 0j]), 2.0), Sizes(0.24, 0.6, 0.2), abs(SQUARE[0]))
    assert [terrain.fits(x + 0j, SQUARE) for x in (0, 1.1, 1.4, 2, 2.9)] == [True, True, False, False, True]
    room = terrain.room_near(1.7 + 0j, SQUARE, 0.0)
    assert room.real < 1.35 and abs(room - 1.7) < 0.55
    assert Ways(terrain.costs, 5 + 0j, NOWHERE, 1.0).way(0j) is None


def test_while_they_gather_a_robot_does_not_queue_behind_one_that_stands_at_its_place():
    sizes, party = Sizes(0.24, 0.6, 0.2), Party(2, 1.0)
    terrain = Terrain(Grid((0j, 5 + 0j), 5.0).survey(np.array([0j]), 4.0), sizes, 1.0)
    party.names, party.places, party.velocities = ["a", "b"], np.array([1j, -1j]), np.zeros(2, complex)
    party.positions, file = np.array([1.9j, -2.2 + 0j]), SingleFile(sizes)
    file.gathering = 0j
    waypoints = file.waypoints(party, terrain, np.array([1.9j, 3j]))
    assert waypoints["a"] == (1j, 0.2) and waypoints["b"].speed == 0.2 and not file.has_peeled_off
