"""How each robot's base departs from the motion that it reports.

    u' = u (1 + a + b |ω|) - τ du/dt        ω' = ω (1 + c) + d v - σ dω/dt + g

Here u is the velocity, v its part ahead, and ω the turn rate. The turn has a lag of its own, since a
heading is usually measured while a velocity is usually a command.
"""

from collections.abc import Sequence

import numpy as np

from relfc_ros.estimation.blocks.robot_errors import Parameter, RobotErrors, in_columns_of
from relfc_ros.estimation.blocks.yaws import YAWS, turns_of, yaws_of
from relfc_ros.estimation.matrices import block_diagonal
from relfc_ros.estimation.motion_history import SPEED_LAG, TURNS
from relfc_ros.estimation.state import POSITIONS, Change, Motion, State
from relfc_ros.sensing.planar import as_complex, as_matrices, as_vectors

SPEED_ERROR = "speed error"
# The name, the prior's sigma with cameras and with ranges alone, and the unit. Ranges show a base's errors so
# slowly that under a wide prior the robots would lose each other first.
_SPEED = ((SPEED_ERROR, 0.1, 0.05, ""), ("speed error in turns", 1.0, 0.1, "s/rad"), ("lag", 0.3, 0.2, "s"))
_TURN = (
    ("turn error", 0.1, 0.012, ""),
    ("veer", 0.05, 0.01, "rad/m"),
    ("turn lag", 0.3, 0.03, "s"),
    ("heading drift", 0.0006, 0.0006, "rad/s"),
)
_PLAIN_SIGMAS, _PLAIN_TURN_ERROR = 3.0, 0.03


def _parameters(table: Sequence[tuple[str, float, float, str]], has_ranges: bool) -> list[Parameter]:
    return [Parameter(name, narrow if has_ranges else wide, unit) for name, wide, narrow, unit in table]


class SpeedErrors(RobotErrors):
    """Each base's speed error a, its further error b in turns, and its lag τ. They move the robots."""

    name = "speed errors"

    def __init__(self, robots: int, dimension: int, has_ranges: bool = False) -> None:
        super().__init__(robots, _parameters(_SPEED, has_ranges))
        self._dimension = dimension

    def change(self, state: State, motion: Motion) -> Change:
        size, robots = self._dimension, self._count
        if motion.terms is None or not np.count_nonzero(motion.terms[:, : SPEED_LAG.stop]):
            return Change({}, {})
        own = motion.terms[:, : SPEED_LAG.stop].reshape(robots, -1, 3)[:, :, :size]  # (M + 1, P, D)
        values, level = self._values(state), as_complex(own)
        ways = own + as_vectors((turns_of(state, robots)[:, None] - 1) * level, size)
        by_robot = block_diagonal(ways.transpose(0, 2, 1)).reshape(robots, size, -1)
        matrix = (by_robot[1:] - by_robot[0]).reshape(-1, values.size)
        slopes = {(POSITIONS, self.name): matrix}
        if YAWS in state.layout.rows:
            slopes[POSITIONS, YAWS] = block_diagonal(as_matrices((values * level).sum(axis=1)[1:], size))
        return Change({POSITIONS: matrix @ values.ravel()}, {}, slopes)


class TurnErrors(RobotErrors):
    """Each base's turn error c, veer d, turn lag σ and heading drift g.

    They turn the robots' odometry axes, so they need a state with yaws.
    """

    name = "turn errors"

    def __init__(self, robots: int, dimension: int, has_ranges: bool = False) -> None:
        super().__init__(robots, _parameters(_TURN, has_ranges))
        self._dimension = dimension

    @classmethod
    def plain_turn_error(cls, state: State) -> float:
        """The owner's c, or 0 unless that is learned beyond doubt, and large enough to matter."""
        if cls.name not in state.layout.rows:
            return 0.0
        error, variance = float(state.mean_of(cls.name)[0]), state.covariance_of(cls.name)[0, 0]
        return error if error**2 > max(_PLAIN_SIGMAS**2 * variance, _PLAIN_TURN_ERROR**2) else 0.0

    def change(self, state: State, motion: Motion) -> Change:
        if motion.terms is None:
            return Change({}, {})
        size, robots, terms = self._dimension, self._count, motion.terms[:, TURNS]
        angles = (terms * self._values(state)).sum(axis=1)
        by_errors = in_columns_of(range(robots), terms[:, None, :], robots)  # of each angle
        positions, yaws = as_complex(state.mean_of(POSITIONS).reshape(-1, size)), yaws_of(state)
        # The owner's unreported turn swings all else the other way.
        swing, turns = np.exp(-1j * angles[0]), np.exp(1j * (angles[1:] - angles[0]))
        swung = np.zeros((robots - 1, size, size))
        swung[:, :, :2] = as_matrices(np.array([swing - 1]), size)
        tangents = as_vectors(1j * yaws * turns)[:, :, None]
        shifts = {
            POSITIONS: as_vectors((swing - 1) * positions, size).ravel(),
            YAWS: as_vectors((turns - 1) * yaws).ravel(),
        }
        slopes = {
            (POSITIONS, POSITIONS): block_diagonal(swung),
            (YAWS, YAWS): block_diagonal(as_matrices(turns - 1)),
            (POSITIONS, self.name): np.outer(as_vectors(-1j * swing * positions, size), by_errors[0]),
            (YAWS, self.name): (tangents * (by_errors[1:] - by_errors[0])[:, None]).reshape(
                2 * len(yaws), -1
            ),
        }
        return Change(shifts, {}, slopes)
