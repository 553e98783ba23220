"""Works out which blob is which neighbour. Places are complex numbers in the robot's odometry frame.

A blob keeps its name while it moves as that robot's odometry says. To get one it needs two of three signs:

    expected   it is alone where the filter has the robot, or where the robot's own view of us puts it
    moves      its path is the robot's, and clearly no other blob's or robot's
    mutual     the robot has a blob just where it would then see us

One sign is enough only for a blob that has just appeared where others have the robot in sight.
"""

import cmath
import math
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from relfc_ros.agent.broadcast import MAX_BLOBS, LaserReport
from relfc_ros.agent.perception.laser.tracks import Track, fit, pairs, seem_turned
from relfc_ros.arrays import Array
from relfc_ros.sensing.planar import as_complex, as_vectors
from relfc_ros.sensing.sweep import Sweep
from relfc_ros.sensing.trail import Trail

WIDER = 0.06  # m by which a robot's blob may be wider than the robot
_GATE, _WIDEST_GATE = 0.12, 0.3  # m
_STRAYING = 0.1  # m/s at which the gate of a blob with no name widens while it is not seen
_TIMING = 0.03  # s by which a ray's time may be off. That widens the gates in a turn.
_NAMED_GAP, _GAP = 1.0, 2.0  # s unseen, after which a track loses its name, and ends
FRESH = 1.5  # s for which a sighting vouches for an estimate
_PROMPT, _LATEST = 0.8, 3.0  # s of age of a neighbour's blobs: that its odometry bridges, and at most
_GOOD_FIT, _CLEARLY = 0.03, 1.5  # m RMS, and the factor by which any rival must be worse
_SAME_RANGE, _RANGE_SHARE, _SAME_ANGLE = 0.05, 0.03, 0.1  # m, of the range, and rad: for a mutual sighting
_PATH = 8.0  # s of a neighbour's odometry that are kept


class Belief(NamedTuple):
    """Where a neighbour's laser is taken to be at one time."""

    time: float
    place: complex
    sigma: float  # in m
    turn: complex | None  # from its axes to ours
    is_fresh: bool = False  # whether a recent sighting, by anyone, bears it out


@dataclass(eq=False)
class Mate:
    """What a robot knows of one neighbour's laser."""

    path: Trail  # along that robot's own axes
    report: LaserReport = field(default_factory=LaserReport)
    reported: float = -math.inf  # the time of the report's blobs
    track: Track | None = None
    turn: complex | None = None  # as in `Belief`

    def moved(self, start: float, end: Array | float, turn: complex | None) -> Array:
        """Its way between two times, along our axes."""
        return (self.path.at(end) - self.path.at(start)) * (turn or 0.0)


class Naming(NamedTuple):
    """What came of one sweep."""

    sights: dict[str, complex]  # from our laser to each one that was named, at the sweep's end
    misplaced: bool = False  # whether a robot was found far from its stale estimate
    is_jolted: bool = False  # whether all is suddenly elsewhere, so that it is we who were moved


class Namer:
    """Names the blobs in the sweeps of the robot `name`. It hears a neighbour every `period` s."""

    def __init__(self, name: str, diameter: float, period: float) -> None:
        self._name, self._diameter, self._capacity = name, diameter, math.ceil(_PATH / period)
        self.mates: dict[str, Mate] = {}
        self._tracks: list[Track] = []
        self._seen: list[Track] = []  # in the last sweep
        self._places: deque[Array] = deque(maxlen=3)  # of those in the last sweeps. A jolt can span two.
        self._own = Trail(self._capacity)  # its own laser's places, at its sweeps
        self._sweep: Sweep | None = None

    def hear(self, sender: str, sent: float, report: LaserReport) -> None:
        mate = self.mates.setdefault(sender, Mate(Trail(self._capacity)))
        mate.path.add(sent, complex(*report.position))
        if sent - report.age >= mate.reported:
            mate.report, mate.reported = report, sent - report.age

    def forget(self, robot: str) -> None:
        self.mates.pop(robot, None)

    def report(self, now: float, place: complex) -> LaserReport:
        """For its neighbours: its laser's `place`, and the last sweep's blobs, the named ones first."""
        if not (sweep := self._sweep):
            return LaserReport([place.real, place.imag])
        named = dict([each for each in self.mates.items() if each[1].track in self._seen][:MAX_BLOBS])
        tracks = [mate.track for mate in named.values() if mate.track]
        others = sorted(set(self._seen) - set(tracks), key=lambda each: abs(each.place - sweep.origin))
        sights = (
            np.array([each.place for each in (tracks + others)[:MAX_BLOBS]], dtype=complex) - sweep.origin
        )
        return LaserReport(
            [place.real, place.imag],
            max(now - sweep.time + sweep.returns.duration / 2, 0.0),
            as_vectors(sights).ravel().tolist(),
            list(named),
            [math.nan if mate.turn is None else cmath.phase(mate.turn) for mate in named.values()],
        )

    def take(
        self, sweep: Sweep, beliefs: Mapping[str, Belief], may_name: bool = True, is_in_place: bool = False
    ) -> Naming:
        """`beliefs` are the filter's. Unless it `may_name`, it only follows the blobs.

        If the room shows that the robot `is_in_place`, a sudden change is of others, such as people's legs.
        """
        self._own.add(sweep.time, sweep.origin)
        for name, mate in self.mates.items():
            mate.turn = (name in beliefs and beliefs[name].turn) or mate.turn
        before, self._sweep = self._seen, sweep
        self._follow(sweep)
        if self._is_jolted(sweep, before, beliefs, is_in_place):
            return Naming({}, is_jolted=True)
        if not may_name:
            return Naming({})
        misplaced = False
        for name, track, turn in self._new_names(sweep, beliefs):
            mate, belief = self.mates[name], beliefs.get(name)
            is_elsewhere = belief is not None and _is_far(mate, belief, track)
            if not (is_elsewhere and belief and belief.is_fresh):
                mate.track, mate.turn, misplaced = track, turn, misplaced or is_elsewhere
        sights = {
            name: complex(
                mate.track.place + mate.moved(mate.track.time, sweep.time, mate.turn) - sweep.origin
            )
            for name, mate in self.mates.items()
            if mate.track and mate.track in self._seen
        }
        return Naming(sights, misplaced)

    def _follow(self, sweep: Sweep) -> None:
        """Extend the tracks by this sweep's blobs, and begin one for each other blob."""
        blobs = sweep.blobs.select(sweep.blobs.widths < self._diameter + WIDER)
        places = blobs.centres(self._diameter)
        tracks = self._tracks = [each for each in self._tracks if sweep.time - each.time < _GAP]
        expected = np.array([each.place for each in tracks], dtype=complex)[:, None].repeat(len(places), 1)
        gaps = np.array([sweep.time - each.time for each in tracks])
        for mate in self.mates.values():
            if mate.track and sweep.time - mate.track.time > _NAMED_GAP:
                mate.track = None
            if mate.track:
                row = tracks.index(mate.track)
                expected[row] += mate.moved(mate.track.time, blobs.times, mate.turn)
                gaps[row] = 0.0
        gates = _GATE + _STRAYING * gaps[:, None] + _TIMING * abs(sweep.turn_rate) * abs(blobs.sights)
        found = {blob: tracks[row] for row, blob in pairs(abs(expected - places), gates)}
        self._seen = []
        for blob, last in enumerate(zip(blobs.times.tolist(), places.tolist(), blobs.rays.tolist())):
            if not (track := found.get(blob)):
                tracks.append(track := Track(sweep.time, *last))
            track.add(*last)
            self._seen.append(track)
        self._places.append(places)

    def _is_jolted(
        self, sweep: Sweep, before: list[Track], beliefs: Mapping[str, Belief], is_in_place: bool
    ) -> bool:
        """Whether most of the named have vanished as others appeared, or have left their estimates.

        In a regular shape a turn can bring one robot to where another was, so that few seem to vanish.
        """
        vanished = strayed = kept = 0
        for name, mate in self.mates.items():
            if mate.track not in self._seen:
                vanished += bool(mate.track and mate.track in before and _is_empty(sweep, mate.track.place))
            elif mate.track and name in beliefs and _is_far(mate, beliefs[name], mate.track):
                mate.track, strayed = None, strayed + 1
            else:
                kept += 1
        if strayed > kept or is_in_place:
            return strayed > kept
        appeared = sum(each.born == sweep.time for each in self._seen)
        is_sudden = vanished > kept and appeared >= vanished and 2 * appeared > len(self._seen)
        named = sum(bool(mate.track) for mate in self.mates.values())
        if kept < min(named, len(self._seen)) and not is_sudden:
            *earlier, sights = (places - sweep.origin for places in self._places)
            is_sudden = any(seem_turned(each, sights, _GATE) for each in earlier)
        return is_sudden and abs(sweep.turn_rate) < 1.0

    def _new_names(
        self, sweep: Sweep, beliefs: Mapping[str, Belief]
    ) -> list[tuple[str, Track, complex | None]]:
        """The names that this sweep earns, each with its track and the turn of that robot's axes."""
        unnamed = {name: mate for name, mate in self.mates.items() if not mate.track}
        taken = [mate.track for mate in self.mates.values()]
        free = [each for each in self._seen if each not in taken]
        if not (unnamed and free):
            return []
        found = {}
        for name, mate in unnamed.items():
            guesses = (each for each in (beliefs.get(name), self._handed_over(mate)) if each)
            if claim := next(filter(None, (self._expected(mate, each, free) for each in guesses)), None):
                found[name] = claim
        if any(name not in found and not (name in beliefs and _is_firm(beliefs[name])) for name in unnamed):
            found = dict(self._by_motion(unnamed, free)) | found
        claimed = [track for track, _ in found.values()]
        return [(name, track, turn) for name, (track, turn) in found.items() if claimed.count(track) == 1]

    def _handed_over(self, mate: Mate) -> Belief | None:
        """Where a neighbour is by its own account, if it has named us."""
        report = mate.report
        if self._name not in report.names or self._own.times[-1] - mate.reported > _LATEST:
            return None
        row = list(report.names).index(self._name)
        if math.isnan(report.yaws[row]):
            return None
        sight, turn = complex(*report.blobs[2 * row : 2 * row + 2]), cmath.rect(1, -report.yaws[row])
        return Belief(mate.reported, self._own.at(mate.reported) - turn * sight, 0.04 * abs(sight), turn)

    def _expected(self, mate: Mate, belief: Belief, free: list[Track]) -> tuple[Track, complex | None] | None:
        """The blob that is alone where `belief` has the robot, if something else speaks for it."""
        places, times = (
            np.array([each.place for each in self._seen]),
            np.array([each.time for each in self._seen]),
        )
        distances = abs(places - belief.place - mate.moved(belief.time, times, belief.turn))
        track, gate = self._seen[distances.argmin()], min(max(3 * belief.sigma, _GATE), _WIDEST_GATE)
        if track not in free or distances.min() > gate or np.count_nonzero(distances < _WIDEST_GATE) > 1:
            return None
        is_new = track.time - track.born < _NAMED_GAP
        if is_new and _is_firm(belief) and distances.min() < _GATE:
            return track, belief.turn
        if belief.turn is None:
            return None
        if (turn := self._mutual(mate, track, belief.turn)) is not None:
            return track, turn
        error, turn, is_telling = fit(track, mate.path)
        is_alike = is_telling and error < _GOOD_FIT and abs(cmath.phase(turn / belief.turn)) < 3 * _SAME_ANGLE
        return (track, belief.turn) if is_alike else None

    def _by_motion(
        self, unnamed: Mapping[str, Mate], free: list[Track]
    ) -> Iterator[tuple[str, tuple[Track, complex]]]:
        moving = [each for each in free if each.has_moved]
        fits = [[fit(track, mate.path) for track in moving] for mate in unnamed.values()]
        errors = np.array([[each.error for each in row] for row in fits])
        for row, (name, mate) in enumerate(unnamed.items() if moving else ()):
            column = int(errors[row].argmin())
            error, turn, is_telling = fits[row][column]
            rivals = [*np.delete(errors[row], column), *np.delete(errors[:, column], row)]
            is_clear = is_telling and error < _GOOD_FIT and min(rivals, default=math.inf) > _CLEARLY * error
            if is_clear and (exact := self._mutual(mate, moving[column], turn)) is not None:
                yield name, (moving[column], exact)

    def _mutual(self, mate: Mate, track: Track, turn: complex) -> complex | None:
        """The turn of the robot's axes, if one of its blobs mirrors our view of a track at about `turn`."""
        if track.time - mate.reported < _PROMPT:
            ours = track.place + mate.moved(track.time, mate.reported, turn) - self._own.at(mate.reported)
        elif mate.reported > max(track.time - _LATEST, track.trail.times[0]):
            ours = track.trail.at(mate.reported) - self._own.at(mate.reported)
        else:
            return None
        theirs = as_complex(np.reshape(mate.report.blobs, (-1, 2)))
        turns = -ours * theirs.conj()
        is_mirror = abs(abs(theirs) - abs(ours)) < _SAME_RANGE + _RANGE_SHARE * abs(ours)
        is_mirror &= abs(np.angle(turns / turn)) < _SAME_ANGLE
        if np.count_nonzero(is_mirror) != 1:
            return None
        row, names = int(is_mirror.argmax()), mate.report.names
        return (
            cmath.rect(1, cmath.phase(turns[row])) if row >= len(names) or names[row] == self._name else None
        )


def _is_empty(sweep: Sweep, place: complex) -> bool:
    """Whether a sweep would have shown a robot there. Somebody may have stepped in front of it."""
    places = np.array(place)
    return bool(sweep.can_see(places) and sweep.reach(places) > abs(place - sweep.origin) - _GATE)


def _is_firm(belief: Belief) -> bool:
    return belief.is_fresh and belief.sigma < _GATE


def _is_far(mate: Mate, belief: Belief, track: Track) -> bool:
    expected = belief.place + mate.moved(belief.time, track.time, belief.turn)
    return bool(abs(track.place - expected) > _WIDEST_GATE + 2 * belief.sigma)
