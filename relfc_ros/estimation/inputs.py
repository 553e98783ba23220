"""One robot's commands over time, and a guess at those that never arrived."""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from relfc_ros.sensing.sightings import SAME_TIME
from relfc_ros.sensing.vectors import added, difference
from relfc_ros.settings.robot_settings import RobotSettings

_HORIZON = 1.0  # s after which a silent robot's last command says nothing more
_ACCELERATION = 0.3  # m/s²: how much a robot may be doing that its past does not show
_WANDER = 0.05  # m²/s on each axis, past the horizon
_MAX_COMMANDS = 20_000


@dataclass(slots=True)
class _Command:
    velocity: Sequence[float]
    sequence: int | None
    until: float  # the end of the time for which it is known to have held
    cruise: Sequence[float]  # the formation's velocity, toward which the guess decays
    roughness: float  # the variance of a step's change in the command, on each axis


class InputHistory:
    """Integrates a robot's velocity between any two recent times.

    A command holds for one period, or until the next if that has the next sequence number.
    After that its difference from the formation's velocity shrinks by `decay` each step,
    and the displacement becomes doubtful.
    """

    def __init__(self, dimension: int, period: float, decay: float, longest_hold: float) -> None:
        self._period, self._decay, self.longest_hold = period, decay, longest_hold
        self._still = [0.0] * dimension
        self._times: list[float] = []
        self._commands: list[_Command] = []
        # How far the last long `displacement` got: its start, a command's index, and the sums up to that.
        self._resume: tuple[float, int, list[float], float] | None = None

    @staticmethod
    def for_robot(settings: RobotSettings, dimension: int) -> "InputHistory":
        """An empty record for a robot with these settings."""
        return InputHistory(
            dimension, settings.control.period, settings.estimator.input_decay, settings.base_timeout
        )

    def add(
        self, time: float, velocity: Sequence[float], sequence: int | None, cruise: Sequence[float] | None
    ) -> float:
        """Record a command, and return the earliest time from which the motion has changed.

        Without a sequence number, it holds until the next command, however far off that is.
        """
        times, commands = self._times, self._commands
        index = bisect_right(times, time)
        until = math.inf if sequence is None else time + self._period
        command = _Command(velocity, sequence, until, cruise or self._still, 0.0)
        changed = time
        if self._resume and index <= self._resume[1]:
            self._resume = None
        if index:
            before = commands[index - 1]
            change = math.dist(velocity, before.velocity) ** 2 / len(velocity)
            command.roughness = 0.8 * before.roughness + 0.2 * change
            if sequence is not None and before.sequence == sequence - 1:
                expiry = times[index - 1] + self.longest_hold
                changed = before.until if before.until < time else time
                before.until = expiry if expiry < time else time
        if index < len(times) and sequence is not None and commands[index].sequence == sequence + 1:
            command.until = min(times[index], time + self.longest_hold)
        times.insert(index, time)
        commands.insert(index, command)
        if len(times) > _MAX_COMMANDS:
            del times[0], commands[0]
            self._resume = None
        return changed

    def forget_before(self, time: float) -> None:
        obsolete = max(bisect_right(self._times, time) - 1, 0)
        del self._times[:obsolete], self._commands[:obsolete]
        self._resume = None

    def displacement(self, start: float, end: float) -> tuple[list[float], float]:
        """Return the (D,) displacement from `start` to `end` in m, and its variance on each axis in m².

        Before its first command, the robot is taken to stand still.
        """
        times, commands = self._times, self._commands
        if times and times[-1] <= start and end <= commands[-1].until + SAME_TIME:  # as nearly always
            return added(self._still, commands[-1].velocity, end - start), 0.0
        resume, since, cut, newest = self._resume, start, end - SAME_TIME, len(times) - 1
        if resume and resume[0] == start and times[resume[1]] < cut:
            _, index, moved, variance = resume
            since = times[index]
        else:
            index, moved, variance = bisect_right(times, start + SAME_TIME) - 1, self._still, 0.0
        while True:
            is_last = index == newest or times[index + 1] >= cut
            stop = end if is_last else times[index + 1]
            if is_last and since > start:
                self._resume = (start, index, moved, variance)
            if index >= 0:
                command = commands[index]
                if stop <= command.until + SAME_TIME:
                    moved = added(moved, command.velocity, stop - since)
                else:
                    (first, least), (last, most) = self._guess(command, since), self._guess(command, stop)
                    moved = difference(added(moved, last), first)
                    variance += most - least
            if is_last:
                return moved, variance
            index, since = index + 1, stop

    def _guess(self, command: _Command, time: float) -> tuple[list[float], float]:
        """The displacement and its variance, from the end of the known hold to `time`."""
        silence = time - command.until
        if silence <= 0:
            return [speed * silence for speed in command.velocity], 0.0
        guessed = min(silence, _HORIZON)
        decay = self._decay
        kept = min(self._period * decay * (1 - decay ** (guessed / self._period)) / (1 - decay), guessed)
        moved = [u * kept + c * (guessed - kept) for u, c in zip(command.velocity, command.cruise)]
        # The robot may as well have held its command: count half of that difference as one sigma.
        if_held = math.dist(command.velocity, command.cruise) * (guessed - kept)
        variance = command.roughness * guessed**2 + (if_held / 2) ** 2 / len(moved)
        return moved, variance + (_ACCELERATION * guessed**2 / 2) ** 2 + _WANDER * (silence - guessed)
