"""Designs leaders, links and certified weights for the affine law, or explains why none exist."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.errors import InputError
from relfc_ros.formation.barrier import MOST_LINKS
from relfc_ros.formation.displacement import connected_links
from relfc_ros.formation.geometry import FLAT, Geometry, adjacency, rounded_up, thickness
from relfc_ros.formation.leaders import (
    check_leaders,
    choose_leaders,
    flat_place,
    leader_links,
    leader_thickness,
)
from relfc_ros.formation.pruning import sparse_links
from relfc_ros.formation.repair import repair
from relfc_ros.formation.stress import Certificate, Framework, certify
from relfc_ros.formation.weights import GAP, find_stress, polish

_MOST_AGENTS = 2000  # the certificate is dense
_SLUGGISH = 300.0  # a stiffness that takes two minutes to settle at 20 Hz
_THIN = 0.05  # leaders any thinner hold their height poorly by distances alone


class UnsuitableError(InputError):
    """Raised when the affine law cannot hold a formation, though the displacement law may."""

    def __init__(self, cause: str, *remedies: str) -> None:
        super().__init__(cause, *remedies)
        self.cause, self.remedies = cause, remedies

    def __str__(self) -> str:
        return f"{self.cause}; {', or '.join([*self.remedies, 'use law: displacement'])}"


@dataclass(frozen=True)
class AffineDesign:
    """The result of `design_affine`.

    It holds the links (M, 2) and the leaders (D + 1,) as agent indices, and for each shape the weights (M,)
    and their certificate.
    """

    links: Array
    leaders: Array
    weights: dict[str, Array]
    certificates: dict[str, Certificate]
    notices: list[str]


def design_affine(
    geometry: Geometry,
    given_links: Array | None,
    given_weights: Mapping[str, Sequence[float]],
    given_leaders: Sequence[str] | None,
    only_if_brisk: bool,
) -> AffineDesign:
    """Choose the links, leaders and weights that were not given, and certify them for every shape.

    Raises UnsuitableError if the affine law cannot hold the formation or, with `only_if_brisk`, if it would
    settle slowly. Raises InputError if the given leaders or weights are invalid.
    """
    _check_shapes(geometry)
    if given_links is None:
        connected_links(geometry)  # islands are the plainer cause, so they are named first
        links = np.argwhere(np.triu(geometry.reaches(geometry.distances()), k=1))
    else:
        links = given_links
    linked = adjacency(geometry.count, links).toarray() > 0
    leaders = check_leaders(geometry, given_leaders) if given_leaders else _find_leaders(geometry, linked)
    if only_if_brisk and leader_thickness(geometry, leaders) < _THIN:
        raise UnsuitableError(f"even the best leaders lie almost {flat_place(geometry)}")
    if given_links is None:
        links = sparse_links(geometry, links, leaders)

    notices: list[str] = []
    weights = {}
    for shape, points in geometry.shapes.items():
        framework = Framework(points, links)
        if shape in given_weights:
            weights[shape] = _accept(framework, given_weights[shape], leaders, geometry.title(shape), notices)
            continue
        found = find_stress(framework, leaders)
        certificate = certify(framework, found, leaders)
        if certificate.fault:
            raise _explain(geometry, shape, framework, given_links is None)
        if certificate.stiffness > _SLUGGISH:
            if only_if_brisk:
                raise UnsuitableError(
                    f"the affine law would settle slowly (eigenvalue ratio {certificate.ratio:.2g})"
                )
            notices.append(
                "The affine law settles slowly here; longer links or law: displacement would be quicker."
            )
        weights[shape] = _finish(framework, found, leaders, notices)

    for first, second in leader_links(leaders):
        if not linked[first, second]:
            links = np.vstack([links, [first, second]])
            weights = {shape: np.append(values, 0.0) for shape, values in weights.items()}
            notices.append(
                "Added a link of weight 0 between leaders "
                f"{geometry.names[first]} and {geometry.names[second]}, "
                "who must hold their distance."
            )
    certificates = {s: certify(Framework(p, links), weights[s], leaders) for s, p in geometry.shapes.items()}
    return AffineDesign(links, leaders, weights, certificates, list(dict.fromkeys(notices)))


def _check_shapes(geometry: Geometry) -> None:
    if geometry.count <= geometry.dimension:
        raise UnsuitableError(
            f"the affine law needs {geometry.dimension + 1} agents in {geometry.dimension}-D "
            f"and there are {geometry.count}"
        )
    if geometry.count > _MOST_AGENTS:
        raise UnsuitableError(
            f"the affine law is limited to {_MOST_AGENTS} agents and there are {geometry.count}"
        )
    for shape, points in geometry.shapes.items():
        if thickness(points) < FLAT:
            raise UnsuitableError(
                f"{geometry.title(shape)} is flat, with all agents {flat_place(geometry)}, "
                f"and the affine law needs one that spans {geometry.dimension}-D"
            )


def _find_leaders(geometry: Geometry, linked: Array) -> Array:
    leaders = choose_leaders(geometry, linked)
    if leaders is not None:
        return leaders
    group = f"no {geometry.dimension + 1} agents can lead"
    flat = f"lie {flat_place(geometry)}" + (" in some shape" if len(geometry.shapes) > 1 else "")
    if geometry.sensing_range is None:
        raise UnsuitableError(f"{group}: any so many {flat}", "change the shapes")
    raise UnsuitableError(
        f"{group}: they are not all within sensing_range {geometry.sensing_range:g} of each other, "
        f"or they {flat}",
        "raise sensing_range",
    )


def _accept(
    framework: Framework, given: Sequence[float], leaders: Array, title: str, notices: list[str]
) -> Array:
    """Return the given weights unchanged if they certify, or repaired if they were only rounded."""
    weights = np.array(given, dtype=float)
    if weights.shape != (len(framework.links),) or not np.isfinite(weights).all():
        raise InputError(f"{title} needs one finite weight for each of the {len(framework.links)} edges")
    fault = certify(framework, weights, leaders).fault
    if fault is None:
        return weights
    repaired = repair(framework, weights, leaders)
    if repaired is None:
        negated = (
            certify(framework, -weights, leaders).fault is None
            or repair(framework, -weights, leaders) is not None
        )
        remedy = (
            "flip every sign (a positive weight attracts)" if negated else "check them against their source"
        )
        raise InputError(
            f"the weights do not hold {title}: {fault}, and no valid stress was found within rounding "
            f"of them; {remedy}, or leave the weights out to have them designed"
        )
    notices.append(
        f"Repaired the weights of {title}, which look rounded: {fault}. "
        f"The nearest certified stress changes none by more than {np.abs(repaired - weights).max():.2g}."
    )
    return repaired


def _finish(framework: Framework, weights: Array, leaders: Array, notices: list[str]) -> Array:
    """Optimise certified weights where CVXPY can, and scale them to a largest eigenvalue of 1."""
    try:
        weights = polish(framework, weights, leaders)
    except ImportError:
        notices.append(
            "CVXPY is not installed, so the weights were constructed without that solver. "
            f"They are certified, with an eigenvalue ratio within about {GAP:.0%} of the best."
        )
    return weights / (certify(framework, weights, leaders).largest or 1.0)


def _explain(geometry: Geometry, shape: str, framework: Framework, automatic: bool) -> UnsuitableError:
    """Build the error that says why no stress was found.

    The framework has the user's links or, if `automatic`, all the links in range.
    """
    limited = automatic and geometry.sensing_range is not None
    where = f"within sensing_range {geometry.sensing_range:g}" if limited else "in edges"
    remedy = "raise sensing_range" if limited else "add edges, or use edges: auto"
    points, basis = framework.points, framework.basis
    for agent, neighbours in enumerate(adjacency(geometry.count, framework.links).tolil().rows):
        # Independent links balance only at zero stress, which suits none but an apex over a flat rest.
        balances = np.linalg.matrix_rank(points[neighbours] - points[agent]) < len(neighbours)
        if not balances and not np.isclose(basis[agent] @ basis[agent], 1):
            if limited:
                reach = np.sort(geometry.distances(np.array([agent]))[0])[geometry.dimension + 1]
                remedy += f" to at least {rounded_up(reach):g}"
            return UnsuitableError(
                f"agent {geometry.names[agent]} has too few links {where}: {len(neighbours)} (to "
                f"{geometry.listed(neighbours)}), where the affine law needs {geometry.dimension + 1}",
                remedy,
            )
    links = f"the {len(framework.links)} links {where}"
    if len(framework.links) > MOST_LINKS:
        return UnsuitableError(
            f"the direct construction found no stress for {geometry.title(shape)} on {links}, "
            f"and a full search is limited to {MOST_LINKS} links",
            remedy,
        )
    return UnsuitableError(f"no stress on {links} holds {geometry.title(shape)}: it can flex or fold", remedy)
