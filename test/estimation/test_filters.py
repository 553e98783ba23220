"""The estimators against the paper's equations written densely, and against FilterPy."""

import numpy as np
import pytest
from filter_support import assert_close, move, own, plain_model, see
from filterpy.kalman import ExtendedKalmanFilter, KalmanFilter
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag
from scipy.optimize import approx_fprime
from scipy.spatial.transform import Rotation

from relfc_ros.estimation.base import Model
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.sensing.frames import padded
from relfc_ros.sensing.sightings import Sightings

DISTRIBUTED = ("raw", "mle", "rkf", "jrkf", "nrkf")
T, STEPS, DT = 3, 6, 0.01


class Paper:
    """The paper's letters and its sign, self minus neighbour, with all T samples stacked."""

    def __init__(self, name):
        self.scenario = s = load_scenario(
            name,
            {
                "simulation.model": "paper",
                "estimator.gate": "off",
                "estimator.initial_sigma": 1,
                "disturbance.sigma": 0.3,
                "disturbance.correlation_length": 2,
            },
        )
        self.N, self.D = N, D = s.nominal.shape
        self.edges = [tuple(edge) for edge in s.directed_edges.T]
        self.B = np.zeros((N, len(self.edges)))
        for column, (i, j) in enumerate(self.edges):
            self.B[i, column], self.B[j, column] = 1, -1
        squared = ((s.nominal[:, None] - s.nominal[None]) ** 2).sum(axis=2)
        self.Q = np.kron(0.3**2 * DT * np.exp(-squared / 8), np.eye(D))
        self.R = 0.01 * (0.7 * np.eye(D) + 0.3)
        self.H = np.kron(np.ones((T, 1)), np.eye(D))
        random = np.random.default_rng(1)
        self.u = random.normal(size=(STEPS, N, D))
        self.y = random.normal(size=(STEPS, len(self.edges), T, D))

    def matrices(self, columns):
        B, count = self.B[:, columns], len(columns)
        H, R = np.kron(np.eye(count), self.H), block_diag(*[np.kron(np.eye(T), self.R)] * count)
        return np.kron(B, np.eye(self.D)), H, R, np.kron(B.T @ B, np.eye(self.D))

    def dense(self, columns):
        """One edge gives the RKF, an agent's edges the JRKF, and all edges the CRKF."""
        B, H, R, S = self.matrices(columns)
        x = np.zeros(len(S))
        for k in range(STEPS):
            x, S = x + DT * B.T @ self.u[k].ravel(), S + B.T @ self.Q @ B
            K = np.linalg.solve((H @ S @ H.T + R).T, (S @ H.T).T).T
            x, S = x + K @ (self.y[k, columns].ravel() - H @ x), (np.eye(len(S)) - K @ H) @ S
        return x, S

    def filterpy(self, columns):
        B, H, R, S = self.matrices(columns)
        kalman = KalmanFilter(len(S), len(H))
        kalman.x, kalman.P, kalman.H, kalman.R, kalman.Q = np.zeros(len(S)), S, H, R, B.T @ self.Q @ B
        for k in range(STEPS):
            kalman.predict(u=self.u[k].ravel(), B=DT * B.T)
            kalman.update(self.y[k, columns].ravel())
        return kalman.x, kalman.P

    def columns(self, agent):
        return [column for column, edge in enumerate(self.edges) if edge[0] == agent]

    def sightings(self, k, agent):
        return own(-self.y[k, self.columns(agent)].mean(axis=1), self.R / T)

    def ours(self, kind, agent):
        estimator = plain_filter(kind, self.scenario.plan(self.scenario.names[agent]).model)
        for k in range(STEPS):
            move(estimator, DT, DT * (self.u[k, self.scenario.neighbours[agent]] - self.u[k, agent]))
            see(estimator, self.sightings(k, agent))
        return estimator


@pytest.fixture(scope="module", params=["paper", "cube8"])
def paper(request):
    return Paper(request.param)


@pytest.fixture(params=["dense", "filterpy"])
def reference(request, paper):
    return getattr(paper, request.param)


def test_the_jrkf_is_the_papers(paper, reference):
    for agent in range(paper.N):
        x, S = reference(paper.columns(agent))
        ours = paper.ours("jrkf", agent)
        assert_close(ours.state.mean, -x)
        assert_close(ours.state.covariance, S)


def test_the_rkf_is_the_papers(paper, reference):
    ours = paper.ours("rkf", 3).poses().estimate
    for row, column in enumerate(paper.columns(3)):
        x, S = reference([column])
        assert_close(ours.positions[row], -x)
        assert_close(ours.covariances[row], S)


def test_the_crkf_is_the_papers(paper, reference):
    scenario, D = paper.scenario, paper.D
    central = Localiser(scenario.settings, scenario.team, 0.0)
    for k in range(STEPS):
        for agent, name in enumerate(scenario.names):
            central.add_motion(name, k * DT, paper.u[k, agent].tolist())
            seen = from_common_frame(paper.sightings(k, agent), D)
            central.add_sightings((k + 1) * DT, seen, scenario.plan(name).team.robots)
    central.advance(STEPS * DT)
    estimates = [poses.estimate for poses in central.neighbourhoods(scenario.neighbours)]
    positions, covariances = map(np.concatenate, zip(*estimates))
    x, S = reference(list(range(len(paper.edges))))
    assert_close(positions.ravel(), -x)
    assert_close(covariances, [S[row : row + D, row : row + D] for row in range(0, len(S), D)])


def test_the_mle_is_the_papers(paper):
    weight = np.linalg.inv(np.kron(np.eye(T), paper.R))
    covariance = np.linalg.inv(paper.H.T @ weight @ paper.H)
    ours = paper.ours("mle", 0).poses().estimate
    assert_close(
        ours.positions, [-covariance @ paper.H.T @ weight @ y.ravel() for y in paper.y[-1, paper.columns(0)]]
    )
    assert_close(ours.covariances[0], covariance)


def test_the_mle_weighs_simultaneous_sightings_of_one_robot():
    estimator = plain_filter("mle", plain_model(2))
    covariances = np.array([np.eye(2), 3 * np.eye(2)])
    see(estimator, Sightings((0, 0), (2, 2), np.array([[0.0, 0], [4, 8]]), covariances))
    assert_close(estimator.poses().estimate.positions[1], [1, 2])
    assert estimator.poses().estimate.placed.tolist() == [False, True]


def test_a_neighbours_sighting_is_the_difference_of_two_states():
    estimator, noise = (
        plain_filter("nrkf", plain_model(3, initial_sigma=0.5)),
        np.array([[0.02, 0.01], [0.01, 0.03]]),
    )
    kalman = KalmanFilter(6, 4)
    kalman.x, kalman.P, kalman.R = np.zeros(6), estimator.state.covariance, block_diag(noise, noise)
    kalman.H = np.kron([[-1, 0, 1], [0, -1, 0]], np.eye(2))  # 1 sees 3, and 2 sees the owner
    kalman.update(np.array([1.0, 2, 3, 4]))
    see(estimator, Sightings((1, 2), (3, 0), np.array([[1.0, 2], [3, 4]]), np.array([noise, noise])))
    assert_close(estimator.state.mean, kalman.x)
    assert_close(estimator.state.covariance, kalman.P)


@pytest.mark.parametrize("dimension", [2, 3])
def test_a_range_is_an_extended_update(dimension):
    start = np.random.default_rng(0).normal(0, 3, (3, dimension))
    estimator = plain_filter("jrkf", Model(start, np.zeros((3, 3)), initial_sigma=0.01))

    def distance(x):
        return np.linalg.norm(x[dimension:] - x[:dimension])

    kalman = ExtendedKalmanFilter(2 * dimension, 1)
    kalman.x, kalman.P, kalman.R = estimator.state.mean, estimator.state.covariance, np.array([[1e-3]])
    reading = np.array([distance(estimator.state.mean) + 0.05])
    kalman.update(
        reading, lambda x: approx_fprime(x, distance, 1e-7)[None], lambda x: np.array([distance(x)])
    )
    see(estimator, Sightings((1,), (2,), reading[None], np.array([[[1e-3]]])))
    np.testing.assert_allclose(estimator.state.mean, kalman.x, atol=1e-6)
    turns = []
    for before, after in zip(start[1:] - start[0], kalman.x.reshape(2, -1)):
        axis = np.cross(padded(before), padded(after))
        angle = np.arctan2(np.linalg.norm(axis), before @ after)
        turns.append(
            Rotation.from_rotvec(angle * axis / np.linalg.norm(axis)).as_matrix()[:dimension, :dimension]
        )
    turn = block_diag(*turns)
    np.testing.assert_allclose(estimator.state.covariance, turn @ kalman.P @ turn.T, atol=1e-8)


@pytest.mark.parametrize("kind", ["rkf", "jrkf", "nrkf"])
@pytest.mark.parametrize("start", [[2.4, 1.8], [1.0, -2.0, 2.0]])
def test_ranges_that_say_nothing_of_direction_leave_it_and_its_doubt_alone(kind, start):
    """The neighbour leaves along the line of sight, and the filter is not told that it moves."""
    size, direction = len(start), np.array(start) / 3
    model = Model(np.array([np.zeros(size), start]), 1e-4 * np.eye(2), initial_sigma=0.3)
    estimator = plain_filter(kind, model)
    for step in range(400):
        move(estimator, 0.015, np.zeros((1, size)))
        see(estimator, Sightings((0,), (1,), np.array([[3 + 0.004 * step]]), np.array([[[0.01]]])))
    (position,), (covariance,) = estimator.poses().estimate
    np.testing.assert_allclose(position / np.linalg.norm(position), direction, atol=1e-6)
    assert covariance.trace() > 2 * 0.3**2 * (size - 1)


@pytest.mark.parametrize("kind", DISTRIBUTED)
def test_a_first_sighting_initialises_that_neighbour_alone(kind):
    estimator = plain_filter(kind, plain_model(2, gate=0.999))
    see(estimator, own([30, -40], 0.01 * np.eye(2), [2]))
    estimate = estimator.poses().estimate
    assert estimate.placed.tolist() == [False, True]
    np.testing.assert_allclose(estimate.positions[1], [30, -40], atol=1e-6)
    np.testing.assert_allclose(estimate.covariances[1], 0.01 * np.eye(2), atol=1e-7)


@settings(max_examples=60)
@given(st.sampled_from(list(DISTRIBUTED)), st.sampled_from([2, 3]), st.integers(0, 2**32), st.booleans())
def test_covariances_stay_symmetric_and_positive(kind, dimension, seed, gated):
    random = np.random.default_rng(seed)
    estimator = plain_filter(kind, plain_model(4, dimension, gate=0.999 if gated else None))
    for _ in range(30):
        move(estimator, 10 ** random.uniform(-4, 2), random.normal(size=(4, dimension)))
        count = random.integers(1, 9)
        targets = random.integers(1, 5, count)
        observers = (targets + random.integers(1, 5, count)) % 5 * estimator.uses_shared_sightings
        roots = random.normal(size=(count, dimension, dimension)) * 10 ** random.uniform(-3, 1, (count, 1, 1))
        covariances = roots @ roots.transpose(0, 2, 1) + 1e-8 * np.eye(dimension)
        values = random.normal(size=(count, dimension))
        see(estimator, Sightings(tuple(observers.tolist()), tuple(targets.tolist()), values, covariances))
        whole = (
            estimator.state.covariance
            if "kf" in kind
            else block_diag(*estimator.poses().estimate.covariances)
        )
        np.testing.assert_allclose(whole, whole.T, rtol=1e-6, atol=1e-18)
        assert np.linalg.eigvalsh(estimator.poses().estimate.covariances).min() > 0
