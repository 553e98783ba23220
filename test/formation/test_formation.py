"""Formation design, checked by matrices that are built here from the names, edges and weights alone."""

import json
import sys
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import null_space, orth
from scipy.spatial.distance import pdist

from relfc_ros.errors import InputError
from relfc_ros.formation.design import DesignRequest, design
from relfc_ros.formation.shapes import named_shape

FORMATIONS = Path(__file__).parents[3] / "shared" / "data" / "formations.json"


def ask(shapes, **options):
    shapes = shapes if isinstance(shapes, dict) else {"nominal": np.array(shapes, dtype=float)}
    count = len(next(iter(shapes.values())))
    return DesignRequest(tuple(f"r{index + 1}" for index in range(count)), shapes, **options)


def grid(count):
    return named_shape("grid", count, 1.0, 2)


def pairs(text):
    return [(f"r{first}", f"r{second}") for first, second in text.split()]


def published(name):
    if not FORMATIONS.exists():
        pytest.skip("the published formations are not beside the project")
    block = json.loads(FORMATIONS.read_text())[name]
    return DesignRequest(
        tuple(block["agents"]),
        {"nominal": np.array(list(block["agents"].values()))},
        "affine",
        [(first, second) for first, second, _ in block["edges"]],
        {"nominal": [weight for _, _, weight in block["edges"]]},
        tuple(block["leaders"]),
    )


def fed_back(request, result):
    weights = {shape: values.tolist() for shape, values in result.weights.items()}
    return replace(request, law=result.law, edges=result.edges, weights=weights, leaders=result.leaders)


def stress_matrix(names, edges, weights):
    matrix = np.zeros((len(names), len(names)))
    for edge, weight in zip(edges, weights, strict=True):
        ends = [names.index(name) for name in edge]
        matrix[np.ix_(ends, ends)] += weight * np.array([[1, -1], [-1, 1]])
    return matrix


def assert_in_range(request, result):
    first, second = np.array([[request.names.index(name) for name in edge] for edge in result.edges]).T
    for points in request.shapes.values():
        longest = np.linalg.norm(points[first] - points[second], axis=1).max()
        assert longest <= (request.sensing_range or np.inf) * (1 + 1e-9)


def assert_certified(request, result):
    assert result.law == "affine"
    assert tuple(result.graph) == request.names
    assert result.graph.number_of_edges() == len(result.edges)
    assert all(result.graph.has_edge(*pair) for pair in combinations(result.leaders, 2))
    assert_in_range(request, result)
    leads = np.isin(request.names, result.leaders)
    ratios, rates = [], []
    for shape, points in request.shapes.items():
        points = (points - points.mean(axis=0)) / np.ptp(points, axis=0).max()
        nullity = points.shape[1] + 1
        matrix = stress_matrix(request.names, result.edges, result.weights[shape])
        eigenvalues = np.linalg.eigvalsh(matrix)
        assert np.abs(matrix @ points).max() <= 1e-9 * eigenvalues[-1]
        assert np.abs(eigenvalues[:nullity]).max() <= 1e-9 * eigenvalues[-1] < eigenvalues[nullity]
        assert leads.sum() == nullity
        block = matrix[~leads][:, ~leads]
        settled = np.linalg.solve(block, -matrix[~leads][:, leads] @ points[leads])
        np.testing.assert_allclose(settled, points[~leads], atol=1e-5)
        ratios.append(eigenvalues[nullity] / eigenvalues[-1])
        rates.extend(np.linalg.eigvalsh(block))
    assert (result.eigenvalue_ratio, result.slowest, result.fastest) == pytest.approx(
        (ratios[0], min(rates), max(rates))
    )


def best_possible_ratio(points, sensing_range):
    """By a general solver on every link in range, and in other variables than the design uses."""
    cvxpy = pytest.importorskip("cvxpy")
    complement = null_space(np.column_stack([np.ones(len(points)), points]).T)
    size = complement.shape[1]
    core, ratio = cvxpy.Variable((size, size), symmetric=True), cvxpy.Variable()
    apart = np.triu(np.linalg.norm(points[:, None] - points, axis=-1) > sensing_range)
    first, second = (complement[ends] for ends in np.nonzero(apart))
    entries = np.einsum("li,lj->lij", first, second) + np.einsum("li,lj->lji", first, second)
    unlinked = orth(entries.reshape(-1, size * size).T, rcond=1e-10).T @ cvxpy.vec(core, order="C")
    constraints = [core >> ratio * np.eye(size), core << np.eye(size), unlinked == 0]
    return cvxpy.Problem(cvxpy.Maximize(ratio), constraints).solve(solver=cvxpy.CLARABEL)


@pytest.fixture
def no_solver(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)


@pytest.mark.parametrize(("name", "added"), [("hexagon10", 0), ("zhao7", 1), ("cube8", 2)])
def test_published_weights_are_kept_exactly_and_missing_leader_links_are_added(name, added):
    request = published(name)
    result = design(request)
    assert_certified(request, result)
    assert list(result.edges[: len(request.edges)]) == request.edges
    assert result.weights["nominal"].tolist() == [*request.weights["nominal"], *[0] * added]
    assert ["weight 0" in notice for notice in result.notices] == [True] * added


def test_the_unique_stress_of_zhao7_is_recovered_up_to_scale():
    request = published("zhao7")
    weights = design(replace(request, weights={})).weights["nominal"]
    np.testing.assert_allclose(weights * 1.443162, [*request.weights["nominal"], 0], atol=1e-6)


def test_the_links_of_hexagon10_reach_their_best_ratio():
    pytest.importorskip("cvxpy")
    result = design(replace(published("hexagon10"), weights={}))
    assert result.eigenvalue_ratio == pytest.approx(0.1300, abs=1e-4)


def test_without_the_solver_the_ratio_is_nearly_as_good_and_the_user_is_told(no_solver):
    request = replace(published("hexagon10"), weights={})
    result = design(request)
    assert_certified(request, result)
    assert result.eigenvalue_ratio > 0.98 * 0.13
    assert "CVXPY is not installed" in result.notices[0]


def test_leaders_are_chosen_among_those_already_linked():
    request = replace(published("hexagon10"), leaders=None)
    assert list(design(request).edges) == request.edges


@pytest.mark.parametrize("kind", ["circle", "grid", "wedge", "cube"])
@pytest.mark.parametrize("count", [5, 9, 20])
def test_named_shapes_get_few_links_that_settle_briskly(kind, count):
    request = ask(named_shape(kind, count, 1.0, 3 if kind == "cube" else 2))
    result = design(request)
    assert_certified(request, result)
    assert len(result.edges) <= 4 * count
    assert result.fastest / result.slowest < 60
    matrix = stress_matrix(request.names, result.edges, result.weights["nominal"])
    assert np.linalg.eigvalsh(matrix)[-1] == pytest.approx(1)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(27))
def test_random_shapes_are_certified_or_refused_for_a_true_reason(seed):
    generator = np.random.default_rng(seed)
    count = 4 + seed
    points = generator.uniform(-5, 5, (count, 2 + seed % 2))
    reach = float(np.quantile(pdist(points), min(1, generator.uniform(5, 15) / count)))
    request = ask(points, law="affine", sensing_range=reach)
    try:
        assert_certified(request, design(request))
    except InputError as error:
        assert "sensing_range" in str(error)
        assert best_possible_ratio(points, reach) < 1e-6


@pytest.mark.parametrize("dimension", [2, 3])
def test_leaders_alone_need_no_stress(dimension):
    request = ask(np.eye(dimension + 1, dimension))
    result = design(request)
    assert (result.law, result.leaders, result.fastest) == ("affine", request.names, 0)
    assert result.weights["nominal"].tolist() == [0] * (3 if dimension == 2 else 6)
    assert design(fed_back(request, result)).notices == ()


def test_a_large_swarm_gets_the_direct_construction(no_solver):
    request = ask(grid(400), law="affine", sensing_range=3.2)
    result = design(request)
    assert_certified(request, result)
    assert len(result.edges) < 10 * 400


def test_all_links_give_a_ratio_of_one():
    request = ask(grid(80), law="affine")
    result = design(replace(request, edges=list(combinations(request.names, 2))))
    assert_certified(request, result)
    assert result.eigenvalue_ratio == pytest.approx(1)


def test_several_shapes_share_links_and_leaders_within_range():
    shapes = {kind: named_shape(kind, 10, 1.0, 2) for kind in ("grid", "circle", "wedge")}
    request = ask(shapes, sensing_range=3.1)
    assert_certified(request, design(request))
    assert_in_range(request, design(replace(request, law="displacement")))


def test_a_shape_without_weights_gets_them_beside_one_that_has_them():
    request = published("hexagon10")
    nominal = request.shapes["nominal"]
    request = replace(request, shapes={"nominal": nominal, "bent": nominal + 0.02 * nominal[:, ::-1] ** 2})
    result = design(request)
    assert_certified(request, result)
    assert result.weights["nominal"].tolist() == request.weights["nominal"]


@pytest.mark.parametrize("law", ["affine", "displacement"])
def test_a_design_fed_back_returns_unchanged_without_a_solver(law, monkeypatch):
    request = ask({"grid": grid(9), "ring": named_shape("circle", 9, 1.0, 2)}, law=law)
    first = design(request)
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    second = design(fed_back(request, first))
    assert fed_back(request, second).weights == fed_back(request, first).weights
    assert replace(second, graph=None, weights={}) == replace(first, graph=None, weights={}, notices=())


@pytest.mark.parametrize("law", ["affine", "displacement"])
@pytest.mark.parametrize(("kind", "dimension"), [("grid", 2), ("circle", 2), ("cube", 3)])
def test_units_and_offset_do_not_change_the_design(law, kind, dimension):
    points = named_shape(kind, 12, 1.0, dimension)
    plain = design(ask(points, law=law, sensing_range=3.0))
    for scale, offset in [(1e-3, 0.7), (1e3, -4e6)]:
        moved = design(ask(points * scale + offset, law=law, sensing_range=3.0 * scale))
        assert (moved.edges, moved.leaders) == (plain.edges, plain.leaders)
        np.testing.assert_allclose(moved.weights["nominal"], plain.weights["nominal"], atol=1e-3)


def test_the_weights_of_rounded6_are_repaired():
    request = published("rounded6")
    result = design(request)
    assert_certified(request, result)
    np.testing.assert_allclose(result.weights["nominal"], request.weights["nominal"], atol=0.01)
    assert "Repaired" in result.notices[0]


@pytest.mark.parametrize("decimals", [2, 4])
@pytest.mark.parametrize(("count", "reach"), [(12, None), (49, 2.3)])
def test_rounded_weights_are_repaired_even_when_the_ratio_is_small(decimals, count, reach, no_solver):
    jitter = np.random.default_rng(0).uniform(-0.02, 0.02, (count, 2))
    request = ask(grid(count) + jitter, law="affine", sensing_range=reach)
    exact = design(request)
    rounded = exact.weights["nominal"].round(decimals)
    result = design(replace(fed_back(request, exact), weights={"nominal": rounded}))
    assert_certified(request, result)
    assert np.abs(result.weights["nominal"] - rounded).max() < 1.5 * 10.0**-decimals


@pytest.mark.parametrize("law", ["affine", None])
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (np.ones_like, "not an equilibrium"),
        (np.zeros_like, "rank 0"),
        (np.negative, "flip every sign"),
        (lambda weights: np.append(-weights[0], weights[1:]).round(2), "not an equilibrium"),
        (lambda weights: weights * np.nan, "finite"),
    ],
)
def test_wrong_weights_are_refused_and_not_replaced(law, spoil, message):
    request = published("hexagon10")
    with pytest.raises(InputError, match=message):
        design(replace(request, law=law, weights={"nominal": spoil(np.array(request.weights["nominal"]))}))


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        (ask([[0, 0]]), "at least 2 agents"),
        (ask([[0, 0], [1, 0], [0, 0]]), "r1, r3 are both at"),
        (ask([[0, 0], [1, np.nan]]), "finite"),
        (ask(grid(4), edges=pairs("12 34")), "2 islands"),
        (ask(grid(4), edges=[]), "4 islands"),
        (ask([[0, 0], [1, 0], [0, 1], [4, 0]], sensing_range=2), "islands: r2 and r4 .* raise it to 3,"),
        (ask(grid(4), edges=pairs("12 13 14"), sensing_range=1.2), "r1 and r4 .* raise it to 1.42,"),
        (ask({"a": grid(4), "b": 2 * grid(4)}, edges=pairs("12 13 24"), sensing_range=1.2), "shape 'b'"),
        (ask(grid(4), law="affine", edges=pairs("12 13 23 24 34")), "r1 has too few links"),
        (ask(grid(9), law="affine", sensing_range=1), "no 3 agents can lead"),
        (ask(named_shape("cube", 8, 1.0, 3), law="affine", sensing_range=1), "no 4 agents can lead"),
        (ask(grid(9), law="affine", sensing_range=1.5), "flex or fold; raise sensing_range"),
        (ask(named_shape("grid", 9, 1.0, 3), law="affine"), "flat.*law: displacement"),
        (ask(grid(2), law="affine"), "needs 3 agents"),
        (ask(grid(9), leaders=("r1", "r2")), "3 different agents"),
        (ask(grid(9), leaders=("r1", "r2", "r2")), "3 different agents"),
        (ask(grid(9), leaders=("r1", "r2", "r3")), "on one line"),
        (ask(grid(9), leaders=("r1", "r3", "r9"), sensing_range=2.5), "leaders r1 and r9"),
    ],
)
def test_an_impossible_request_is_refused_with_its_cause(asked, message):
    with pytest.raises(InputError, match=message):
        design(asked)
