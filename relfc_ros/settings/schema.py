"""A whole scenario, and the checks that span its sections."""

import dataclasses
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from functools import cached_property
from typing import Any

from relfc_ros.settings.bridge import BridgeSettings
from relfc_ros.settings.formation import NOMINAL, FormationSettings
from relfc_ros.settings.kinds import (
    NAME,
    VECTOR,
    ListOf,
    MapOf,
    Number,
    Section,
    SettingError,
    Text,
    setting,
    suggestion,
)
from relfc_ros.settings.rehearsal import LinkSettings, Move, SimulationSettings
from relfc_ros.settings.robot import (
    ANGLE,
    ControlSettings,
    DisturbanceSettings,
    EstimatorSettings,
    HeadingSettings,
    Mount,
    SafetySettings,
    SensorSettings,
    TopicSettings,
)

VERSION = 1


def _section(schema: type, meaning: str) -> Any:
    return setting(Section(schema), schema(), meaning)


@dataclass(frozen=True, kw_only=True)
class Individual:
    """The settings in which one robot differs from the others."""

    heading_offset: float = setting(
        ANGLE, 0.0, "Added to its heading to give the common frame's: for odometry, its yaw at power-on."
    )
    mount: Mount | None = setting(Section(Mount), None, "In place of `sensor.mount`.")
    tag: tuple[float, ...] | None = setting(VECTOR, None, "In place of `sensor.tag`.")
    topics: TopicSettings | None = setting(Section(TopicSettings), None, "In place of `topics`.")
    truth: str | None = setting(
        Text(r"(tf:)?[^\s:]{1,255}", "a topic, or tf:FRAME"),
        None,
        "Its true position in a bag: a PoseStamped or Odometry topic, or tf:FRAME. No agent reads it.",
    )


@dataclass(frozen=True, kw_only=True)
class RobotSettings:
    """The part of a scenario whose size does not depend on the swarm's. Each agent holds one."""

    control: ControlSettings = _section(ControlSettings, "The control law and the base's limits.")
    estimator: EstimatorSettings = _section(EstimatorSettings, "The filter.")
    sensor: SensorSettings = _section(SensorSettings, "The relative sensor.")
    heading: HeadingSettings = _section(HeadingSettings, "Where a robot gets its heading.")
    topics: TopicSettings = _section(TopicSettings, "The base's topics.")
    safety: SafetySettings = _section(SafetySettings, "When a robot stops.")
    disturbance: DisturbanceSettings = _section(DisturbanceSettings, "The process noise.")
    manoeuvre: tuple[Move, ...] = setting(ListOf(Section(Move)), (), "Timed steering commands.")
    link: LinkSettings = _section(LinkSettings, "The simulated radio.")
    simulation: SimulationSettings = _section(SimulationSettings, "The simulated world.")

    def __post_init__(self) -> None:
        if self.estimator.kind is None:
            estimator = dataclasses.replace(self.estimator, kind="jrkf" if self.heading.shared else "nrkf")
            object.__setattr__(self, "estimator", estimator)

    @property
    def nearby_radius(self) -> float:
        """Within this, robots without a link are sensed too; 0 when collisions are not avoided."""
        if self.control.safe_distance is None:
            return 0.0
        radius = self.sensor.nearby_radius or 4 * self.control.safe_distance
        return min(radius, self.sensor.max_range or radius)

    @property
    def heading_source(self) -> str:
        """`heading.source`; odometry where none is named and the robot cannot do without."""
        needed = (
            self.sensor.frame == "body" or self.control.drive == "differential" or not self.heading.shared
        )
        return "odometry" if needed and self.heading.source == "none" else self.heading.source

    @property
    def looks_around(self) -> bool:
        """Whether an armed robot turns to look for its neighbours."""
        return self.sensor.has_blind_side and not self.heading.shared and self.control.law != "none"

    @cached_property
    def attitude_sources(self) -> tuple[str, ...]:
        """Which of "imu" and "odometry" a robot listens to."""
        used = (self.heading_source, self.estimator.velocity)
        return tuple(source for source in ("imu", "odometry") if source in used)

    @property
    def prior_sigma(self) -> float | None:
        """`estimator.initial_sigma`. A range cannot initialise, so it always has one.

        With no shared heading a robot does not know which way `formation.start` lies, so it has none.
        """
        if not self.heading.shared:
            return None
        return self.estimator.initial_sigma or (0.3 if self.sensor.kind == "range" else None)

    @cached_property
    def hardware(self) -> SimulationSettings:
        """`simulation`, with the errors of `simulation.hardware` filled in."""
        return self.simulation.with_hardware(self.sensor.kind)

    @property
    def base_timeout(self) -> float:
        """How long a base obeys its last command."""
        return self.timeout(0.5)

    def timeout(self, seconds: float) -> float:
        """A timeout or window, lengthened at rates so low that it would expire between two steps."""
        return max(seconds, 2.5 * self.control.period)


@dataclass(frozen=True, kw_only=True)
class Settings(RobotSettings):
    """A whole scenario file."""

    version: int = setting(Number(1, 1000, whole=True), VERSION, "The version of the file's format.")
    formation: FormationSettings = setting(
        Section(FormationSettings), MISSING, "The agents, their shape and their links."
    )
    robots: Mapping[str, Individual] = setting(
        MapOf(NAME, Section(Individual)), {}, "What differs from robot to robot."
    )
    bridge: BridgeSettings | None = setting(
        Section(BridgeSettings), None, "How sensor_bridge reads a driver's own messages."
    )

    @property
    def has_tags(self) -> bool:
        """Whether any robot is seen off its centre."""
        return bool(self.sensor.tag or any(own.tag for own in self.robots.values()))

    @property
    def reruns_need_headings(self) -> bool:
        """Whether analysing or replaying a log takes the robots' headings."""
        is_turning = self.heading_source != "none"
        return self.sensor.frame == "body" or not self.heading.shared or (self.has_tags and is_turning)

    @property
    def has_sign_of_life(self) -> bool:
        """Whether a simulated sensor reports even when it sees nobody, as `bridge.alive` makes it do.

        Robots that look around depend on that, so until the scenario has a bridge they are taken to have it.
        """
        if self.bridge:
            return self.bridge.alive is not None
        return not self.heading.shared and self.simulation.silent_when_empty is None

    def for_robot(self, name: str) -> RobotSettings:
        """The shared sections, with this robot's own mount, tag and topics."""
        own = self.robots.get(name, Individual())
        sections = {field.name: getattr(self, field.name) for field in dataclasses.fields(RobotSettings)}
        if own.mount or own.tag:
            mount, tag = own.mount or self.sensor.mount, own.tag or self.sensor.tag
            sections["sensor"] = dataclasses.replace(self.sensor, mount=mount, tag=tag)
        if self.has_sign_of_life:
            sections["simulation"] = dataclasses.replace(self.simulation, silent_when_empty=False)
        sections["topics"] = own.topics or self.topics
        return RobotSettings(**sections)

    def __post_init__(self) -> None:
        super().__post_init__()
        formation = self.formation
        if self.version > VERSION:
            raise SettingError(f"{self.version} is newer than this release reads. Upgrade it.", "version")
        if not formation.has_positions and self.control.law != "none":
            problem = "names alone give no shape. Give positions or a `shape`, or set `control.law: none`."
            raise SettingError(problem, "formation", "agents")
        if not formation.has_positions and self.disturbance.correlation_length:
            problem = "it is measured over nominal positions, and there are none. Remove it."
            raise SettingError(problem, "disturbance", "correlation_length")
        if formation.axes == 3 and self.control.drive == "differential":
            raise SettingError("a differential base moves in 2-D only.", "control", "drive")
        formation.check_names(self.robots, "robots")
        for index, fault in enumerate(self.simulation.faults):
            formation.check_names([fault.robot], "simulation", "faults", index, "robot")
            if fault.velocity is not None and len(fault.velocity) != formation.axes:
                problem = f"give {formation.axes} components, as the formation has."
                raise SettingError(problem, "simulation", "faults", index, "velocity")
        if not self.heading.shared:
            self._check_own_headings()
        self._check_sensor()
        if self.bridge:
            formation.check_names(dict.fromkeys(self.bridge.ids.values()), "bridge", "ids")
            self.bridge.check_against(self.sensor, formation.names, formation.axes)
        self._check_manoeuvre()

    def _check_own_headings(self) -> None:
        if self.estimator.kind not in ("nrkf", "crkf"):
            problem = (
                f"{self.estimator.kind} needs a shared heading. A neighbour's yaw shows in what that "
                "neighbour sees, and only nrkf and crkf use that. Choose one of them."
            )
            raise SettingError(problem, "estimator", "kind")
        if self.sensor.kind == "range":
            problem = "ranges alone do not show which way a robot faces. Give the robots a shared heading."
            raise SettingError(problem, "heading", "shared")
        if self.bridge and self.bridge.kind == "motion_capture" and self.sensor.frame != "body":
            problem = "the room's axes are a shared heading. With `heading.shared: false`, set it to body."
            raise SettingError(problem, "sensor", "frame")

    def _check_sensor(self) -> None:
        sensor = self.sensor
        if self.formation.axes == 3 and sensor.correlation <= -0.5:
            raise SettingError("in 3-D it must be above -0.5 to be a covariance.", "sensor", "correlation")
        if self.control.safe_distance and self.nearby_radius < 1.5 * self.control.safe_distance:
            key = "max_range" if self.nearby_radius == sensor.max_range else "nearby_radius"
            raise SettingError("too short to avoid collisions. Give 1.5 × safe_distance.", "sensor", key)
        for name, own in self.robots.items():
            if own.mount and sensor.frame != "body":
                raise SettingError("a mount needs `sensor.frame: body`.", "robots", name, "mount")
        if sensor.kind == "range" and self.has_tags:
            raise SettingError(
                "ranges alone are taken between centres. Remove every `tag`.", "sensor", "kind"
            )
        if sensor.kind == "range" and self.formation.start is None:
            problem = "ranges alone give no direction. Say where the robots stand in `formation.start`."
            raise SettingError(problem, "sensor", "kind")
        if sensor.kind == "range" and self.estimator.kind in ("raw", "mle"):
            problem = f"{self.estimator.kind} cannot place a robot from a range. Use nrkf."
            raise SettingError(problem, "estimator", "kind")

    def _check_manoeuvre(self) -> None:
        shapes = [NOMINAL, *self.formation.shapes]
        for index, move in enumerate(self.manoeuvre):
            if move.shape is not None and move.shape not in shapes:
                problem = f"{move.shape!r} is not a shape. {suggestion(move.shape, shapes)}"
                raise SettingError(problem, "manoeuvre", index, "shape")
            if move.velocity is not None and len(move.velocity) != self.formation.axes:
                problem = f"give {self.formation.axes} components, as the formation has."
                raise SettingError(problem, "manoeuvre", index, "velocity")
