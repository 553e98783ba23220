"""A whole scenario: its sections, what follows from them, and one robot's share of it."""

import dataclasses
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from functools import cached_property
from typing import Any

from relfc_ros.settings import consistency
from relfc_ros.settings.bridge import BridgeSettings
from relfc_ros.settings.formation import FormationSettings
from relfc_ros.settings.kinds import (
    NAME,
    VECTOR,
    ListOf,
    MapOf,
    Number,
    Section,
    SettingError,
    SomeOf,
    Text,
    merged,
    setting,
)
from relfc_ros.settings.rehearsal import LinkSettings, Move, SimulationSettings
from relfc_ros.settings.robot import (
    ANGLE,
    ControlSettings,
    DisturbanceSettings,
    EstimatorSettings,
    HeadingSettings,
    LaserSettings,
    Mount,
    SafetySettings,
    SensorSettings,
    TopicSettings,
    WindSettings,
)

VERSION = 2
_OWN_CONTROL = (
    "drive reverse max_speed max_acceleration max_turn_rate lag tolerance cmd_vel cmd_vel_frame "
    "obstacle_distance"
)
_OWN_SENSOR = "sigma range_sigma bearing_sigma"
_SENSOR_WINDOW = 0.5  # s, where `estimator.window` is not given
LONGEST_DELAY = 2.0  # s of the radio, likewise


def _section(schema: type, meaning: str) -> Any:
    return setting(Section(schema), schema(), meaning)


@dataclass(frozen=True, kw_only=True)
class Individual:
    """The settings in which one robot differs from the others. Each replaces only the keys that it gives."""

    heading_offset: float = setting(
        ANGLE, 0.0, "Added to its heading to give the common frame's: for odometry, its yaw at power-on."
    )
    mount: Mapping[str, Any] = setting(SomeOf(Mount), {}, "In place of these of `sensor.mount`.")
    tag: tuple[float, ...] | None = setting(VECTOR, None, "In place of `sensor.tag`.")
    topics: Mapping[str, Any] = setting(SomeOf(TopicSettings), {}, "In place of these of `topics`.")
    control: Mapping[str, Any] = setting(
        SomeOf(ControlSettings, *_OWN_CONTROL.split()), {}, "In place of these of `control`."
    )
    sensor: Mapping[str, Any] = setting(
        SomeOf(SensorSettings, *_OWN_SENSOR.split()), {}, "In place of these of `sensor`."
    )
    laser: Mapping[str, Any] = setting(SomeOf(LaserSettings), {}, "In place of these of `laser`.")
    truth: str | None = setting(
        Text(r"(tf:)?[^\s:]{1,255}", "a topic, or tf:FRAME"),
        None,
        "Its true position in a bag: a PoseStamped or Odometry topic, or tf:FRAME. No agent reads it.",
    )


_NOTHING_OF_ITS_OWN = Individual()


@dataclass(frozen=True, kw_only=True)
class RobotSettings:
    """The part of a scenario whose size does not depend on the swarm's. Each agent holds one.

    A default that depends on other keys is None until `with_defaults` has filled it in.
    """

    control: ControlSettings = _section(ControlSettings, "The control law and the base's limits.")
    estimator: EstimatorSettings = _section(EstimatorSettings, "The filter.")
    sensor: SensorSettings = _section(SensorSettings, "The relative sensor.")
    laser: LaserSettings = setting(Section(LaserSettings), None, "The laser. One that is described is read.")
    heading: HeadingSettings = _section(HeadingSettings, "Where a robot gets its heading.")
    topics: TopicSettings = _section(TopicSettings, "The base's topics.")
    safety: SafetySettings = _section(SafetySettings, "When a robot stops.")
    disturbance: DisturbanceSettings = _section(DisturbanceSettings, "The process noise.")
    manoeuvre: tuple[Move, ...] = setting(ListOf(Section(Move)), (), "Timed steering commands.")
    link: LinkSettings = _section(LinkSettings, "The simulated radio.")
    simulation: SimulationSettings = _section(SimulationSettings, "The simulated world.")

    @property
    def sensors(self) -> tuple[SensorSettings, ...]:
        """The relative sensors that the robot carries."""
        return (self.sensor,)

    @property
    def is_driven(self) -> bool:
        """Whether the agent commands the base. Otherwise it only estimates."""
        return self.control.law != "none"

    @property
    def shape_floats(self) -> bool:
        """Whether only the leaders' distances fix the shape, so that it is free to turn and to mirror."""
        return self.control.law == "affine" and self.control.heading is None

    @property
    def nearby_radius(self) -> float:
        """Within this, robots without a link are sensed too; 0 when collisions are not avoided."""
        if not self.control.safe_distance:
            return 0.0
        radius = self.sensor.nearby_radius or 4 * self.control.safe_distance
        return min(radius, self.sensor.max_range or radius)

    @property
    def reads_laser(self) -> bool:
        return bool(self.control.obstacle_distance) and self.is_driven

    @property
    def turns_to_drive(self) -> bool:
        """Whether the base has directions in which it cannot drive without turning first."""
        has_blind_side = self.reads_laser and bool(self.laser and self.laser.blind)
        return self.control.drive == "differential" or not self.control.reverse or has_blind_side

    @property
    def heading_source(self) -> str:
        """`heading.source`; odometry where none is named and the robot cannot do without."""
        needed = self.sensor.frame == "body" or self.turns_to_drive or not self.heading.shared
        return "odometry" if needed and self.heading.source == "none" else self.heading.source

    @property
    def has_compass(self) -> bool:
        """Whether the shared heading holds for good. Otherwise each robot works along its own axes."""
        return self.heading.shared and not self.heading.drift

    @property
    def shares_sightings(self) -> bool:
        """Whether its built-in filter takes the neighbours' sightings. A yaw shows only in those."""
        return self.estimator.kind == "nrkf" or not self.has_compass

    @property
    def follows_odometry(self) -> bool:
        """Whether its axes are those of a heading that it reads, and that drifts."""
        return not self.has_compass and self.heading_source != "none"

    @property
    def looks_around(self) -> bool:
        """Whether an armed robot turns to look for its neighbours."""
        return self.sensor.has_blind_side and self.follows_odometry and self.is_driven

    @property
    def starts_from_ranges(self) -> bool:
        """Whether the robots must find each other from ranges and their own motion alone."""
        return self.sensor.kind == "range" and not self.heading.shared

    @cached_property
    def learned(self) -> frozenset[str]:
        """`estimator.learn`, if the filter can. A start from ranges cannot do without the pairs' biases."""
        if self.estimator.kind not in ("jrkf", "nrkf", "crkf"):
            return frozenset()
        return frozenset(self.estimator.learn or ()) | ({"sensor"} if self.starts_from_ranges else set())

    @property
    def wind(self) -> WindSettings | None:
        """The wind that the robots expect: `disturbance.wind`, or the default one if they learn any."""
        return self.disturbance.wind or (WindSettings() if "wind" in (self.estimator.learn or ()) else None)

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
    def sensor_window(self) -> float:
        """How late a reading of the robot's own may come, in s."""
        return self.timeout(self.estimator.window or _SENSOR_WINDOW)

    @property
    def radio_window(self) -> float:
        """How late a neighbour's message may come, in s. A filter is rerun only as far as it is late."""
        return self.timeout(self.estimator.window or LONGEST_DELAY)

    @property
    def filter_window(self) -> float:
        """How old anything that a filter takes may be, in s: a late sighting can come in a late message."""
        return self.timeout(self.estimator.window or LONGEST_DELAY + _SENSOR_WINDOW)

    @property
    def base_timeout(self) -> float:
        """How long a base obeys its last command."""
        return self.timeout(0.5)

    def stray_variance(self, duration: float, robots: int = 1) -> float:
        """How far the disturbance and the wind move the mean of some robots on an axis, as a variance in m².

        A gust is taken to reach them all.
        """
        wind, variance = self.wind, self.disturbance.sigma**2 * duration / robots
        return variance + (
            wind.sigma**2 * duration * min(duration, 2 * wind.correlation_time) if wind else 0.0
        )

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
        return bool(self.sensor.seen_at) or any(self.for_robot(name).sensor.seen_at for name in self.robots)

    @property
    def reruns_need_headings(self) -> bool:
        """Whether analysing or replaying a log takes the robots' headings."""
        has_headings = any(own.heading_source != "none" for own in self.fleet)
        is_turning = has_headings and (self.has_tags or "base" in self.learned)
        return self.sensor.frame == "body" or not self.heading.shared or is_turning

    @property
    def has_sign_of_life(self) -> bool:
        """Whether a simulated sensor reports even when it sees nobody, as `bridge.alive` makes it do.

        Robots that look around depend on that, so until the scenario has a bridge they are taken to have it.
        """
        if self.bridge:
            return self.bridge.alive is not None
        return (self.looks_around or not self.heading.shared) and self.simulation.silent_when_empty is None

    @cached_property
    def is_mixed(self) -> bool:
        """Whether any robot has a base or a sensor noise of its own."""
        return any(own.control or own.sensor for own in self.robots.values())

    @cached_property
    def fleet(self) -> list[RobotSettings]:
        """The settings of each robot in `robots`, and of one of the rest, which are all alike."""
        rest = [name for name in self.formation.names if name not in self.robots]
        return [self.for_robot(name) for name in (*self.robots, *rest[:1])]

    def individual(self, name: str) -> Individual:
        """This robot's entry in `robots`, or an empty one."""
        return self.robots.get(name, _NOTHING_OF_ITS_OWN)

    def for_robot(self, name: str) -> RobotSettings:
        """The shared sections, with all that this robot has of its own."""
        own = self.individual(name)
        sections = {field.name: getattr(self, field.name) for field in dataclasses.fields(RobotSettings)}
        sensor = {**own.sensor, "mount": own.mount} if own.mount else dict(own.sensor)
        sensor |= {"tag": own.tag} if own.tag else {}
        changes = {"control": own.control, "sensor": sensor, "laser": own.laser, "topics": own.topics}
        if self.has_sign_of_life:
            changes["simulation"] = {"silent_when_empty": False}
        if own.laser and not self.laser:
            sections["laser"] = LaserSettings()
        try:
            return merged(RobotSettings(**sections), changes)
        except SettingError as error:
            raise SettingError(str(error), "robots", name, *error.path) from None

    def __post_init__(self) -> None:
        if self.version > VERSION:
            raise SettingError(f"{self.version} is newer than this release reads. Upgrade it.", "version")
        formation, sensor = self.formation, self.sensor
        consistency.check_positions(formation, self.control, self.disturbance)
        consistency.check_mounts(sensor, [name for name, own in self.robots.items() if own.mount])
        self._check_robots()
        consistency.check_faults(formation, self.simulation.faults)
        if self.heading.shared is False:
            consistency.check_own_headings(sensor, self.bridge)
        consistency.check_sensor(formation, sensor, self.control, self.nearby_radius)
        consistency.check_ranges(formation, sensor, self.heading, self.estimator)
        if self.bridge:
            consistency.check_bridge(formation, sensor, self.bridge)
        consistency.check_manoeuvre(formation, self.manoeuvre)

    def _check_robots(self) -> None:
        """Check each robot's own settings together with the shared ones."""
        self.formation.check_names(self.robots, "robots")
        for name in ("", *self.robots):
            own, path = self.individual(name), ("robots", name) if name else ()
            if self.for_robot(name).control.drive == "differential" and self.formation.axes == 3:
                raise SettingError("a differential base moves in 2-D only.", *path, "control", "drive")
            for key in own.sensor:
                if (key == "sigma") != (self.sensor.kind == "position"):
                    raise SettingError(f"a {self.sensor.kind} sensor does not use it.", *path, "sensor", key)
        if self.simulation.model and len({own.control.max_speed is None for own in self.fleet}) > 1:
            problem = "some robots have a limit of their own, so the others need one too. Add it."
            raise SettingError(problem, "control", "max_speed")
