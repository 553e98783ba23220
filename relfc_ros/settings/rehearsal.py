"""The sections that script a run: the manoeuvre, and what the simulator does to the swarm."""

import math
from collections.abc import Iterable
from dataclasses import MISSING, dataclass, replace
from typing import Any

from relfc_ros.settings.kinds import (
    NAME,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    VECTOR,
    Choice,
    Flag,
    ListOf,
    Number,
    Section,
    SettingError,
    setting,
)

SCALE = Number(0.01, 100)
ROBOT_ORDERS = ("leave", "join", "follow")  # each names one robot
NOBODY = "none"  # to follow
FARTHEST_GOAL = 50.0  # m from the formation, which bounds the planner's map
_POINT = ListOf(Number(), "[x, y]", range(2, 3))
_POINTS = ListOf(_POINT, "a list of two or more [x, y]", range(2, 1000))


@dataclass(frozen=True, kw_only=True)
class Move:
    """One timed steering command of a manoeuvre."""

    at: float = setting(NON_NEGATIVE, MISSING, "When, in s from the start.")
    velocity: tuple[float, ...] | None = setting(
        VECTOR, None, "In m/s, along the formation's own axes. Held until changed."
    )
    turn_rate: float | None = setting(Number(-10, 10), None, "In rad/s. Held until changed.")
    scale: float | None = setting(SCALE, None, "The size, with 1 for the shape as written.")
    shape: str | None = setting(NAME, None, "One of `formation.shapes`, or nominal.")
    leave: str | None = setting(NAME, None, "A robot that [leaves](members.md#leaving-and-joining).")
    join: str | None = setting(NAME, None, "A spare that joins, or a robot that has left.")
    follow: str | None = setting(NAME, None, f"A robot to [follow](members.md#following), or {NOBODY}.")
    goal: tuple[float, ...] | None = setting(
        _POINT, None, "A [goal](navigation.md): m forward and left of the formation's centre at that moment."
    )

    @property
    def ends_a_trip(self) -> bool:
        return self.velocity is not None or self.turn_rate is not None or self.follow not in (None, NOBODY)

    def __post_init__(self) -> None:
        if self.goal and self.ends_a_trip:
            raise SettingError(
                "steering or following would end the trip at once. Give that a later time.", "goal"
            )
        if self.goal and math.hypot(*self.goal) > FARTHEST_GOAL:
            raise SettingError(f"a goal may be at most {FARTHEST_GOAL:g} m away. Go there in stages.", "goal")


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    """The faults of the simulated radio."""

    loss: float = setting(PROBABILITY, 0.0, "The chance that a message between robots is lost.")
    delay: float = setting(Number(0, 60), 0.0, "Its delay, in s. It lowers the default gains.")
    jitter: float = setting(Number(0, 60), 0.0, "A further delay, uniform from 0 to this, in s.")
    duplicates: float = setting(PROBABILITY, 0.0, "The chance that it arrives twice.")
    reordering: float = setting(PROBABILITY, 0.0, "The chance that later messages overtake it.")


#: The faults in which a robot's computer is down, so that it neither moves nor speaks.
OUTAGES = ("freeze", "dead", "vanish", "restart")
OF_A_SENSOR = ("frozen_driver", "dead_sensor", "covered", "range_scale")
OF_A_LASER = ("dead_laser", "dark_laser", "turned_laser")
_NEEDS = dict.fromkeys(("heading_error", "range_scale", "turned_laser"), "size")
_NEEDS |= dict.fromkeys(("carried", "pushed"), "velocity")

#: The errors of `hardware: typical`. With `ideal`, each is zero or off.
TYPICAL = {
    "placement_error": math.radians(2),
    "yaw_drift": math.radians(3) / 60,
    "turn_error": 0.01,
    "speed_error": 0.03,
    "range_scale_error": 0.05,
    "sensor_latency": 0.08,
    "occlusion": True,
    "silent_when_empty": True,
    "pair_bias": (0.1, 0.4),
    "long_ranges": 0.03,
    "blocked_long_ranges": 0.15,
    "laser_driver": "lds01",
}
_OF_CAMERAS = ("range_scale_error", "sensor_latency", "occlusion", "silent_when_empty")
_OF_RADIOS = ("pair_bias", "long_ranges", "blocked_long_ranges")


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Something that goes wrong with one simulated robot, for a while or for good."""

    robot: str = setting(NAME, MISSING, "Which robot.")
    kind: str = setting(
        Choice(
            *OUTAGES,
            "odometry_reset",
            "stall",
            "frozen_driver",
            "dead_sensor",
            "covered",
            *OF_A_LASER,
            "heading_error",
            "range_scale",
            "carried",
            "pushed",
        ),
        MISSING,
        "See [simulated faults](simulation.md#faults-of-one-robot).",
    )
    at: float = setting(NON_NEGATIVE, MISSING, "When, in s from the start.")
    duration: float | None = setting(POSITIVE, None, "In s. Default: 2 for a restart, otherwise for ever.")
    sensor: str | None = setting(NAME, None, "For a fault of a sensor: which of `sensors`. Default: all.")
    size: float | None = setting(
        Number(-100, 100),
        None,
        "For heading_error and turned_laser, the angle in rad; for range_scale, the factor.",
    )
    velocity: tuple[float, ...] | None = setting(VECTOR, None, "For carried and pushed, in m/s.")
    turn_rate: float | None = setting(
        Number(-100, 100), None, "For carried: a turn that the robot's heading misses, in rad/s."
    )

    def __post_init__(self) -> None:
        if self.kind == "turned_laser" and self.size is None:
            object.__setattr__(self, "size", math.pi / 2)
        for key in ("size", "velocity"):
            is_needed = _NEEDS.get(self.kind) == key
            if is_needed != (getattr(self, key) is not None):
                advice = "needs it. Add it." if is_needed else "does not use it. Remove it."
                raise SettingError(f"a fault of kind {self.kind} {advice}", key)
        for key, kinds in (("turn_rate", ("carried",)), ("sensor", OF_A_SENSOR)):
            if getattr(self, key) is not None and self.kind not in kinds:
                raise SettingError(f"a fault of kind {self.kind} does not use it. Remove it.", key)
        if self.kind == "range_scale" and not (self.size or 0) > 0:
            raise SettingError("give a positive factor, such as 1.1 for ranges 10% long.", "size")

    @property
    def end(self) -> float:
        """When it is over, in s from the start."""
        return self.at + (self.duration or (2.0 if self.kind == "restart" else math.inf))


@dataclass(frozen=True, kw_only=True)
class Post:
    """An upright cylinder in the simulated room, such as a table's leg."""

    at: tuple[float, ...] = setting(_POINT, MISSING, "Its centre, in m.")
    diameter: float = setting(Number(0.001, 1000), 0.2, "In m.")


@dataclass(frozen=True, kw_only=True)
class Person:
    """Someone who walks to and fro in the simulated room, and steps round the robots. Lasers see two legs."""

    path: tuple[tuple[float, ...], ...] = setting(_POINTS, MISSING, "The points to walk through, in m.")
    speed: float = setting(Number(0.01, 5), 0.8, "In m/s.")
    at: float = setting(NON_NEGATIVE, 0.0, "When to set off from the first point, in s from the start.")


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
    """The simulated world: how long it runs, and how its robots differ from what the agents assume."""

    model: str | None = setting(
        Choice("paper"),
        None,
        "The paper's point masses and JRKF: no speed limit, avoidance, agreement, checks, odometry or "
        "learning, unless stated. Physical robots ignore it.",
    )
    duration: float = setting(Number(1e-4, 1e7), 30.0, "In s.")
    seed: int = setting(Number(0, 2**53, whole=True), 0, "Of every random number.")
    start_sigma: float = setting(
        Number(0, 1000), 1.0, "True starts scatter this much around `formation.start`, in m."
    )
    lag: float | None = setting(Number(0, 10), None, "The bases' true time constant. Default: `control.lag`.")
    speed_scale: float = setting(Number(0.1, 10), 1.0, "True speed over commanded speed.")
    heading_error: float = setting(
        Number(0, 3.1416), 0.0, "Each robot's heading is off by a constant with this sigma, in rad."
    )
    facing_centre: bool = setting(
        Flag(), False, "The robots start turned so that their sensors look at the swarm's centre."
    )
    hardware: str = setting(
        Choice("ideal", "typical"),
        "ideal",
        "With typical, the keys from here to `laser_driver` default to "
        "[the errors of ordinary robots](simulation.md#typical-hardware).",
    )
    placement_error: float | None = setting(
        Number(0, 3.1416),
        None,
        "Robots are put down facing within this many rad of `heading_offset`; with no shared heading, of x.",
    )
    yaw_drift: float | None = setting(Number(0, 1), None, "Each heading drifts by up to this, in rad/s.")
    turn_error: float | None = setting(
        Number(0, 0.5), None, "Each heading gains or loses this share of a turn."
    )
    speed_error: float | None = setting(
        Number(0, 0.5), None, "Each robot is faster or slower than its odometry says by this share."
    )
    range_scale_error: float | None = setting(
        Number(0, 0.5), None, "Each sensor's distances are too long or short by up to this share."
    )
    sensor_latency: float | None = setting(Number(0, 10), None, "Measurements arrive this late, in s.")
    occlusion: bool | None = setting(Flag(), None, "A robot, a post or a wall hides what is behind it.")
    silent_when_empty: bool | None = setting(Flag(), None, "A sensor that sees nobody sends nothing.")
    pair_bias: tuple[float, ...] | None = setting(
        ListOf(Number(-10, 10), "[least, most]", range(2, 3)),
        None,
        "Each pair's ranges are this much too long, m.",
    )
    long_ranges: float | None = setting(PROBABILITY, None, "The chance that a range reads 0.3 to 2 m long.")
    blocked_long_ranges: float | None = setting(PROBABILITY, None, "The same, with a robot in the way.")
    laser_driver: str | None = setting(
        Choice("ideal", "lds01", "lds02", "slamtec"),
        None,
        "Whose [habits](room.md#what-a-scan-says) the simulated lasers have.",
    )
    faults: tuple[Fault, ...] = setting(ListOf(Section(Fault)), (), "Robots that fail.")
    posts: tuple[Post, ...] = setting(ListOf(Section(Post)), (), "Round obstacles. No agent is told of them.")
    walls: tuple[tuple[tuple[float, ...], ...], ...] = setting(
        ListOf(_POINTS, "a list of lists of [x, y]"),
        (),
        "Walls, likewise. Each runs through its points, in m.",
    )
    people: tuple[Person, ...] = setting(ListOf(Section(Person)), (), "People who walk about.")

    def __post_init__(self) -> None:
        if self.pair_bias and self.pair_bias[0] > self.pair_bias[1]:
            raise SettingError("give the least first, as in [0.1, 0.4].", "pair_bias")

    def with_hardware(self, is_radio: bool, beside_others: bool = False) -> "SimulationSettings":
        """The same with the typical errors filled in: a radio's, or else a camera's.

        A stated error holds for any sensor, unless that works `beside_others` of the kind that it suits.
        """
        foreign = _OF_CAMERAS if is_radio else _OF_RADIOS
        errors: dict[str, Any] = dict.fromkeys(foreign) if beside_others else {}
        if self.hardware == "typical":
            errors |= {
                key: TYPICAL[key] for key in TYPICAL if key not in foreign and getattr(self, key) is None
            }
        return replace(self, **errors) if errors else self


def faults_at(faults: Iterable[Fault], elapsed: float) -> list[Fault]:
    """Those of `faults` that are in effect `elapsed` seconds after the start."""
    return [fault for fault in faults if fault.at <= elapsed + 1e-6 < fault.end]
