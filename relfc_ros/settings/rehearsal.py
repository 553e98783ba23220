"""The sections that script a run: the manoeuvre, and what the simulator does to the swarm."""

from dataclasses import MISSING, dataclass

from relfc_ros.settings.kinds import (
    NAME,
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    VECTOR,
    Choice,
    ListOf,
    Number,
    Section,
    setting,
)

SCALE = Number(0.01, 100)


@dataclass(frozen=True, kw_only=True)
class Move:
    at: float = setting(NON_NEGATIVE, MISSING, "When, in s from the start.")
    velocity: tuple[float, ...] | None = setting(
        VECTOR, None, "In m/s, along the formation's own axes. Held until changed."
    )
    turn_rate: float | None = setting(Number(-10, 10), None, "In rad/s. Held until changed.")
    scale: float | None = setting(SCALE, None, "The size, with 1 for the shape as written.")
    shape: str | None = setting(NAME, None, "One of `formation.shapes`, or nominal.")


@dataclass(frozen=True, kw_only=True)
class LinkSettings:
    loss: float = setting(PROBABILITY, 0.0, "The chance that a message between robots is lost.")
    delay: float = setting(Number(0, 60), 0.0, "Its delay, in s. It lowers the default gains.")
    jitter: float = setting(Number(0, 60), 0.0, "A further delay, uniform from 0 to this, in s.")
    duplicates: float = setting(PROBABILITY, 0.0, "The chance that it arrives twice.")
    reordering: float = setting(PROBABILITY, 0.0, "The chance that later messages overtake it.")


@dataclass(frozen=True, kw_only=True)
class Fault:
    robot: str = setting(NAME, MISSING, "Which robot.")
    kind: str = setting(
        Choice("freeze", "vanish", "restart"),
        MISSING,
        "Each stops it and its radio. vanish also hides it from sensors; restart wipes its memory.",
    )
    at: float = setting(NON_NEGATIVE, MISSING, "When, in s from the start.")
    duration: float | None = setting(POSITIVE, None, "In s. Default: 2 for a restart, otherwise for ever.")

    @property
    def end(self) -> float:
        return self.at + (self.duration or (2.0 if self.kind == "restart" else float("inf")))


@dataclass(frozen=True, kw_only=True)
class SimulationSettings:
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
    faults: tuple[Fault, ...] = setting(ListOf(Section(Fault)), (), "Robots that fail.")
