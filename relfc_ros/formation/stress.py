"""Stress matrices, and the certificate that one holds a shape.

With weights w on the links, Ω_ij = -w_ij and each row sums to zero. Ω holds the positions P (N, D) if
Ω [1 P] = 0, Ω ⪰ 0 and its rank is N - D - 1. All of that depends on P only through the span of [1 P], so the
work is done on an orthonormal basis Q of that span, which has neither units nor offset.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from relfc_ros.arrays import Array

TOLERANCE = 1e-9  # of the largest eigenvalue: for equilibrium and semidefiniteness
_LEAST_RATIO = 1e-8  # a smaller eigenvalue does not count towards the rank
_LEAST_GRIP = 1e-13  # a followers' block with a smaller eigenvalue is singular
_DEPENDENT = 2e-10  # equilibrium equations with a smaller singular value repeat the others


def affine_basis(points: Array) -> Array:
    """Return Q (N, D + 1), an orthonormal basis of the span of [1 P]. The points P must not be flat."""
    return np.linalg.qr(np.column_stack([np.ones(len(points)), points - points.mean(axis=0)]))[0]


@dataclass(frozen=True)
class Framework:
    """One shape's positions (N, D) and links (M, 2), with the matrices that stress design needs."""

    points: Array
    links: Array

    @cached_property
    def basis(self) -> Array:
        """Q (N, D + 1), the `affine_basis` of the points."""
        return affine_basis(self.points)

    @cached_property
    def affine_projector(self) -> Array:
        """Q Qᵀ (N, N), which projects onto the motions that no stress resists."""
        return self.basis @ self.basis.T

    @cached_property
    def equilibrium(self) -> Array:
        """R (M, r), orthonormal columns such that weights are in equilibrium exactly when Rᵀ w = 0."""
        first, second = self.links.T
        rows = np.arange(len(self.links))
        along = self.basis[second, 1:] - self.basis[first, 1:]
        forces = np.zeros((len(rows), *self.points.shape))
        forces[rows, first], forces[rows, second] = along, -along
        vectors, sizes, _ = np.linalg.svd(forces.reshape(len(rows), -1), full_matrices=False)
        return vectors[:, sizes > _DEPENDENT]

    @property
    def rank(self) -> int:
        """The rank that a stress must have, which is also the number of followers."""
        return len(self.points) - self.basis.shape[1]

    def matrix(self, weights: Array) -> Array:
        """Return the stress matrix Ω (N, N) of the weights (M,)."""
        first, second = self.links.T
        matrix = np.zeros((len(self.points),) * 2)
        matrix[first, second] = matrix[second, first] = -weights
        return matrix - np.diag(matrix.sum(axis=1))

    def balanced(self, weights: Array) -> Array:
        """Project weights (M,) onto the nearest ones that are in equilibrium."""
        return weights - self.equilibrium @ (self.equilibrium.T @ weights)


@dataclass(frozen=True)
class Certificate:
    """The result of `certify`. The stress holds the shape if `fault` is None; otherwise that says why not."""

    fault: str | None
    in_equilibrium: bool
    largest: float = 0.0  # eigenvalue of Ω
    ratio: float = 0.0  # Ω's smallest non-zero eigenvalue over its largest
    slowest: float = 0.0  # smallest eigenvalue of the followers' block
    fastest: float = 0.0  # largest eigenvalue of the followers' block

    @property
    def stiffness(self) -> float:
        """The condition number of the followers' block, which sets the settling time in steps."""
        return self.fastest / self.slowest if self.slowest else 1.0


def certify(framework: Framework, weights: Array, leaders: Array) -> Certificate:
    """Check equilibrium, semidefiniteness, the rank, and that the leaders fix the followers."""
    if framework.rank == 0 and not weights.any():
        return Certificate(None, True, ratio=1.0)
    matrix = framework.matrix(weights)
    eigenvalues = np.linalg.eigvalsh(matrix)
    largest = float(np.abs(eigenvalues).max())
    residual = np.linalg.norm(matrix @ framework.basis, 2)
    if residual > TOLERANCE * largest:
        return Certificate(
            f"the shape is not an equilibrium (relative residual {residual / largest:.2g})", False
        )
    if eigenvalues[0] < -TOLERANCE * largest:
        return Certificate(f"the stress is unstable, with an eigenvalue of {eigenvalues[0]:.2g}", True)
    rank = np.count_nonzero(eigenvalues > _LEAST_RATIO * largest)
    if rank != framework.rank:
        return Certificate(
            f"the stress has rank {rank} and needs {framework.rank}, so the shape can flex", True
        )
    followers = np.delete(np.arange(len(matrix)), leaders)
    slowest, fastest = np.linalg.eigvalsh(matrix[np.ix_(followers, followers)])[[0, -1]].tolist()
    if slowest <= _LEAST_GRIP * largest:
        return Certificate("the leaders do not fix the followers", True)
    return Certificate(None, True, largest, float(eigenvalues[-rank]) / largest, slowest, fastest)
