"""Puts failed checks into words, and tells their causes from their symptoms."""

import math
from collections.abc import Iterable

from relfc_ros.agent.swarm.notices import Cause, Notice

SEES_NOBODY = (
    "sees nobody, and moves only while a neighbour's sighting or a recent one of its own places it. "
    "Check that its sensor is running, and turn a camera to face a neighbour."
)

_REMEDIES = {
    Cause.FROZEN_SENSOR: "Restart its driver, which repeats old readings under new stamps.",
    Cause.FROZEN_LASER: "Restart its driver, which repeats one scan under new stamps.",
    Cause.HEADING: (
        "Line the robots up and restart their odometry, or correct its `heading_offset`. If it comes back "
        "at once, check the heading's source (yaw counter-clockwise, not NED) and the sensor's mount."
    ),
    Cause.RANGE_SCALE: "Check its tag size, its camera's calibration and `bridge.length_unit`.",
    Cause.START: "Put the robots where `formation.start` says, or correct that and `sensor.range_bias`.",
    Cause.TURNING: (
        "Check that its wheels are free, and that the heading's source follows a turn, counter-clockwise "
        "and not NED."
    ),
    Cause.RANGES: (
        "The start may be mirrored or turned, a heading wrong, or a robot pushed. Put the robots where "
        "`formation.start` says, line them up, and restart their agents."
    ),
    Cause.BASE: (
        "Check that its wheels are free and nothing pushes it, and that `control.reverse` and "
        "`control.cmd_vel_frame` suit its base."
    ),
    Cause.WANDERING: "Check that the robots hear each other, their headings, and `control.agreement`.",
    Cause.DISPLACED: (
        "Check that its wheels do not slip and nothing pushes it, its sensor's mount, "
        "`control.cmd_vel_frame`, and that its heading counts counter-clockwise."
    ),
    Cause.SLIPPING: (
        "Check its tyres and the floor, and that nothing below the laser holds it back, or lower "
        "`control.max_turn_rate`. In Gazebo, raise the floor's friction."
    ),
    Cause.TAG_SIZE: (
        "Measure a tag's black square, and correct its size in the detectors' parameters. If that is right, "
        "check the cameras' calibration, `bridge.length_unit`, and whether the wheels slip."
    ),
    Cause.DARK_LASER: (
        "Check that it is lit and uncovered, and off its dock. In an empty hall, its rays must meet the "
        "other robots, which may need collars."
    ),
    **dict.fromkeys(
        (Cause.LASER_TURNED, Cause.LASER_INVERTED),
        "Correct `laser.mount.rpy`, or if that is right, the mount of its other sensor.",
    ),
}
#: What else fails as a result of each cause.
_SYMPTOMS = {
    Cause.FROZEN_SENSOR: set(Cause) - {Cause.FROZEN_SENSOR, Cause.DARK_LASER, Cause.FROZEN_LASER},
    Cause.HEADING: {Cause.BASE, Cause.WANDERING, Cause.LASER_TURNED},
    Cause.RANGE_SCALE: {Cause.BASE, Cause.WANDERING, Cause.TAG_SIZE},
    Cause.TAG_SIZE: {Cause.BASE, Cause.DISPLACED, Cause.WANDERING},
    Cause.SLIPPING: {Cause.BASE, Cause.DISPLACED, Cause.RANGES, Cause.WANDERING, Cause.TAG_SIZE},
    Cause.FROZEN_LASER: {Cause.SLIPPING},
    Cause.START: {Cause.RANGES, Cause.BASE, Cause.WANDERING},
    Cause.TURNING: {Cause.RANGES, Cause.WANDERING},
    Cause.RANGES: {Cause.WANDERING},
    Cause.BASE: {Cause.WANDERING},
    Cause.LASER_TURNED: {Cause.WANDERING},
    Cause.LASER_INVERTED: {Cause.WANDERING},
}
_OF_THE_SWARM = (Cause.WANDERING, Cause.TAG_SIZE)


class FailedCheck(Notice):
    """The notice of a failed check, with its words."""

    @property
    def suspects(self) -> list[str]:
        """The robots of which one is at fault. There are none where the swarm is, as a whole."""
        return [] if self.cause in _OF_THE_SWARM else sorted(filter(None, (self.robot, self.other)))

    @property
    def problem(self) -> str:
        """A sentence that names the robot, the cause and its size."""
        robot, size = self.robot, self.size
        others = f"{self.other}'s" if self.other else "the others'"
        match self.cause:
            case Cause.FROZEN_SENSOR | Cause.FROZEN_LASER:
                sensor = "laser" if self.cause == Cause.FROZEN_LASER else "sensor"
                return f"{robot}'s {sensor} is frozen: despite motion, it read the same for {size:.1f} s."
            case Cause.HEADING:
                return f"{robot}'s heading is {abs(math.degrees(size)):.0f}° from {others}."
            case Cause.RANGE_SCALE:
                sense = "longer" if size > 1 else "shorter"
                return f"{robot}'s ranges are {abs(size - 1):.0%} {sense} than {others}."
            case Cause.START:
                sense = "farther from" if size > 0 else "nearer to"
                return f"{robot} is {abs(size):.2f} m {sense} {self.other} than `formation.start` has it."
            case Cause.TURNING if size < -0.3:
                return f"{robot}'s heading turns the wrong way: by {size:.0%} of what its base is told."
            case Cause.TURNING:
                made = f"it turned {abs(size):.0%} of what it was told"
                return f"{robot}'s base is stalled or its heading is stuck: {made}."
            case Cause.RANGES:
                return f"{robot}'s ranges do not fit the robots' motion: they were {size:.2f} m or more off."
            case Cause.DISPLACED:
                return f"{robot} does not go where it drives: it was misplaced {size:.0f} times lately."
            case Cause.BASE:
                return f"{robot}'s base does not follow its commands: it went {size:.0%} of the way."
            case Cause.SLIPPING:
                return f"{robot}'s base slips: by its laser, it made {size:.0%} of what its odometry counted."
            case Cause.TAG_SIZE:
                return (
                    f"{robot}'s ranges are {size:.2g} times what its laser or odometry shows, as if all tags "
                    f"were {1 / size:.0%} of the size that the detectors assume."
                )
            case Cause.DARK_LASER:
                return f"{robot}'s laser is dark: for {size:.0f} s it has not shown what is there."
            case Cause.LASER_TURNED | Cause.LASER_INVERTED:
                side = "left" if size > 0 else "right"
                faults = ["the other way up"] * (self.cause == Cause.LASER_INVERTED)
                faults += [f"turned {abs(math.degrees(size)):.0f}° to the {side}"] * (abs(size) > 0.01)
                return f"{robot}'s laser is not as `laser.mount` has it: it seems {' and '.join(faults)}."
        return f"The swarm was moving at {size:.2g} m/min that nobody commanded, as {robot} found."

    @property
    def remedy(self) -> str:
        return f"{_REMEDIES[self.cause]} Then run relfc arm."

    @property
    def text(self) -> str:
        return f"{self.problem} {self.remedy}"


def failed_checks(notices: Iterable[Notice]) -> list[FailedCheck]:
    """Those of the notices that are failed checks."""
    return [FailedCheck(*notice) for notice in notices if notice.is_failure]


def root_causes(checks: Iterable[FailedCheck]) -> list[FailedCheck]:
    """The checks worth reporting, the most basic first: each once, and none that another one explains."""
    distinct: dict[tuple[Cause, str], FailedCheck] = {}
    # A robot that was compared with several others is named with more reason than one of a pair.
    for check in sorted(checks, key=lambda check: (check.cause, bool(check.other), check.robot)):
        keys = [(check.cause, name) for name in (check.robot, check.other)]
        if not any(key in distinct for key in keys):
            distinct[check.cause, "" if check.cause in _OF_THE_SWARM else check.robot] = check
    explained = set().union(*(_SYMPTOMS.get(cause, ()) for cause, _ in distinct))
    return [check for check in distinct.values() if check.cause not in explained]
