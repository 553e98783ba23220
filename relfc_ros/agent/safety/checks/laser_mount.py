"""Finds a laser that is turned, or upside down, where `laser.mount` does not say so."""

import cmath
import math

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.agent.safety.checks.sweep_pairs import BETTER, GOOD, LEAST_TURN, SweepPair, SweepPairs
from relfc_ros.agent.swarm.notices import Cause, Notice
from relfc_ros.agent.world import World
from relfc_ros.arrays import Array
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.sweep import Sweep, nearest_in

# The mounts that are tried. Each turns a ray as it is read, or its mirror image, into the true one.
# Number 0 is the stated mount.
_ANGLES = np.tile(np.radians(np.arange(0, 360, 15)), 2)
_IS_MIRRORED = np.arange(len(_ANGLES)) >= len(_ANGLES) // 2
_IS_SQUARE = np.arange(len(_ANGLES)) % 6 == 0
_IS_BOTH = _IS_MIRRORED & (_ANGLES > 0)
_IS_WRONG = _IS_MIRRORED | (np.cos(_ANGLES) < 0.9)  # enough to tell

_SAME_TIME = 0.3  # s between a sighting and a sweep
_SAME_RANGE, _RANGE_SHARE, _SAME_ANGLE = 0.1, 0.05, 0.15  # m, of the range, and rad: of a blob and a sighting
_NEAR = 0.3  # m from a sighting, within which any return may be of that robot
_FLOOR = 20.0  # m², over which other blobs are taken to be strewn
_ODDS = np.where(_IS_SQUARE, 7, 200)  # against each mount, before anything is seen
_CHANCE, _CHANCE_LATER = 0.02, 0.002  # of a coincidence that is put up with: before it has driven, and after
_LASTING = 1.0  # s for which the neighbours must speak for one mount
_TIMES = 3  # pairs of sweeps that must


class LaserMount(Check):
    """Tries other mounts whenever the stated one does not fit.

    Where another sensor sees the neighbours, they must be in the scan at the same bearings, which shows
    before the robot has moved. Otherwise the room must move in the scans as odometry says.
    """

    is_lasting = True  # since a wrong mount can itself make a robot drop its estimates

    def __init__(self, plan: AgentPlan) -> None:
        super().__init__(plan)
        self._judged: Sweep | None = None
        self._pairs = SweepPairs()
        self._by_neighbours, self._since = 0, math.inf  # the mount that they speak for, and since when
        self._by_motion: list[int] = []

    def run(self, world: World) -> list[Notice]:
        if (sweep := world.sight.laser.sweep) and sweep is not self._judged:
            self._judged = sweep
            self._compare_with_neighbours(world, sweep)
        if pair := self._pairs.next(world):
            self._compare_with_earlier(pair)
        if self._by_neighbours and world.now - self._since > _LASTING:
            mount = self._by_neighbours
        elif len(self._by_motion) >= _TIMES:
            mount = self._by_motion[-1]
            self._by_motion = [] if world.is_armed else self._by_motion  # the failure lasts until it is armed
        else:
            return []
        cause = Cause.LASER_INVERTED if _IS_MIRRORED[mount] else Cause.LASER_TURNED
        return [Notice(cause, self._plan.name, wrap(_ANGLES[mount]), hops=self._plan.reach)]

    def _compare_with_neighbours(self, world: World, sweep: Sweep) -> None:
        sightings = [
            each.value
            for number, sensor in self._plan.settings.published.items()
            for each in (world.sight.latest[number] if sensor.gives_vectors else ())
            if each and abs(each.time - sweep.time) < _SAME_TIME
        ]
        sights = np.array([complex(*value) for value in sightings]) + sweep.position - sweep.origin
        sights = sights[abs(sights) < sweep.sure_range]
        if len(sights):
            chance = (
                _CHANCE_LATER if any(world.body.odometer.travelled) and world.last.has_formed else _CHANCE
            )
            mount = _mount_by_neighbours(sweep, sights, chance)
            if not _are_alike(mount, self._by_neighbours):
                self._since = world.now
            self._by_neighbours = mount
        elif world.now - self._since < _LASTING:
            self._by_neighbours = 0

    def _compare_with_earlier(self, pair: SweepPair) -> None:
        if mount := _mount_by_motion(pair):
            self._by_motion = [*(each for each in self._by_motion if _are_alike(each, mount)), mount]
        elif abs(pair.turn) > LEAST_TURN or not _IS_MIRRORED[self._by_motion].any():
            self._by_motion = self._by_motion[1:]  # a straight run looks the same in a mirror


def _are_alike(first: int, second: int) -> bool:
    is_near = math.cos(_ANGLES[first] - _ANGLES[second]) > 0.85
    return bool(_IS_MIRRORED[first] == _IS_MIRRORED[second] and is_near and bool(first) == bool(second))


def _truly(sights: Array, yaw: float) -> Array:
    """(mounts, n): where vectors from the laser, as they were read, point under each mount."""
    ahead = cmath.rect(1, yaw)
    return np.exp(1j * _ANGLES)[:, None] * np.where(_IS_MIRRORED[:, None], sights.conj() * ahead**2, sights)


def _mount_by_neighbours(sweep: Sweep, sights: Array, chance: float) -> int:
    """A mount under which more of the sighted neighbours have a blob, and not by chance. Otherwise 0."""
    is_shown = nearest_in(sweep.tree, sweep.origin + sights, _NEAR)[0] < math.inf
    if is_shown.all() or not len(sweep.blobs.faces):
        return 0
    blobs = sweep.blobs.centres(sweep.blobs.widths) - sweep.origin
    slack, angles = (
        _SAME_RANGE + _RANGE_SHARE * abs(sights),
        abs(np.angle(_truly(blobs, sweep.yaw)[..., None] / sights)),
    )
    is_match = (abs(abs(blobs)[:, None] - abs(sights)) < slack) & (
        angles < _SAME_ANGLE
    )  # (mounts, blobs, robots)
    is_spare = (abs(blobs[:, None] - sights) > _NEAR).all(axis=1)
    counts, surprises = is_match.any(axis=1).sum(axis=1), is_match[:, is_spare].any(axis=1).sum(axis=1)
    clutter = np.maximum((abs(blobs) < sweep.sure_range).sum() - counts, 0) + 0.3
    chances = _ODDS * (clutter * (4 * slack * _SAME_ANGLE * abs(sights)).mean() / _FLOOR) ** surprises
    is_better = _IS_WRONG & (counts > is_shown.sum()) & (2 * counts > len(sights)) & (chances < chance)
    misses = (angles * is_match).sum(axis=(1, 2)) + _IS_BOTH  # a symmetric shape fits several
    return int(np.where(is_better, misses - 10 * counts, math.inf).argmin()) if is_better.any() else 0


def _mount_by_motion(pair: SweepPair) -> int:
    """A mount under which two sweeps fit much better than as stated, or than if the wheels had slipped."""
    if not pair.is_off:
        return 0
    earlier, later = pair.earlier, pair.later
    sights, ahead = pair.points - later.origin, cmath.rect(1, earlier.yaw)
    unmoved = pair.fits(earlier.origin + sights * cmath.rect(1, -pair.turn))
    back = (later.origin + _truly(sights, later.yaw) - earlier.origin) * np.exp(-1j * _ANGLES)[:, None]
    fits = pair.fits(earlier.origin + np.where(_IS_MIRRORED[:, None], back.conj() * ahead**2, back))
    best = int((fits + 0.05 * _IS_SQUARE - 0.06 * _IS_MIRRORED).argmax())
    return best if _IS_WRONG[best] and fits[best] > max(GOOD, pair.stated + BETTER, unmoved + BETTER) else 0
