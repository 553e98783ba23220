"""When the displacement law is chosen, and the links that it gets."""

import tracemalloc
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from test_formation import ask, assert_in_range, grid, pairs, published

from relfc_ros.errors import InputError
from relfc_ros.formation.design import design
from relfc_ros.formation.shapes import named_shape


@pytest.mark.parametrize(
    ("asked", "cause"),
    [
        (ask(grid(2)), "needs 3 agents"),
        (ask(named_shape("line", 8, 1.0, 2)), "on one line"),
        (ask([[0, 0], [1, 0.01], [2, 0], [3, 0.02]]), "almost on one line"),
        (ask(named_shape("circle", 8, 1.0, 3)), "in one plane"),
        (ask(grid(4), edges=pairs("12 24 43")), "too few links"),
        (ask(named_shape("circle", 30, 1.0, 2), sensing_range=2.1), "slowly"),
        (ask(grid(100)), "too many"),
    ],
)
def test_with_no_law_given_displacement_serves_where_affine_cannot(asked, cause):
    result = design(asked)
    assert (result.law, result.leaders) == ("displacement", ())
    assert (result.weights["nominal"] == 1).all()
    assert cause in result.notices[0]


def test_displacement_says_what_it_does_not_use():
    notices = design(replace(published("zhao7"), law="displacement")).notices
    assert ["leaders" in notices[0], "weights" in notices[1]] == [True, True]


@pytest.mark.parametrize("seed", range(12))
def test_displacement_links_survive_any_one_loss_where_the_range_allows(seed):
    generator = np.random.default_rng(seed)
    points = (generator.uniform(0, 10, (9, 1, 2)) + generator.uniform(0, 1, (9, 7, 2))).reshape(-1, 2)
    request = ask(points, law="displacement", sensing_range=generator.uniform(3, 6))
    reachable = nx.Graph(np.linalg.norm(points[:, None] - points, axis=-1) <= request.sensing_range)
    if not nx.is_connected(reachable):
        with pytest.raises(InputError, match="islands"):
            design(request)
        return
    result = design(request)
    assert_in_range(request, result)
    assert nx.is_connected(result.graph)
    assert nx.is_biconnected(result.graph) == nx.is_biconnected(reachable)
    degrees = [degree for _, degree in result.graph.degree]
    assert np.mean(degrees) < 8 and max(degrees) <= 2 * 8


@pytest.mark.parametrize("count", [20, 1000])
def test_the_spectrum_of_a_chain_is_the_textbook_one(count):
    result = design(ask(named_shape("line", count, 1.0, 2), sensing_range=1))
    assert result.slowest == pytest.approx(2 - 2 * np.cos(np.pi / count), rel=1e-6)
    assert result.fastest == pytest.approx(2 + 2 * np.cos(np.pi / count), rel=1e-3)


def test_ten_thousand_agents_need_nothing_of_size_n_by_n():
    tracemalloc.start()
    result = design(ask(grid(10_000)))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert nx.is_biconnected(result.graph)
    assert peak < 10_000**2
