"""One robot's share of a scenario, and what follows from it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from relfc_ros.plugins.class_name import ClassName
from relfc_ros.settings.bridge import NamedSensor
from relfc_ros.settings.kinds import (
    NAME,
    ListOf,
    MapOf,
    Section,
    setting,
)
from relfc_ros.settings.rehearsal import LinkSettings, Move, SimulationSettings
from relfc_ros.settings.robot import (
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

_SENSOR_WINDOW = 0.5  # s, where `estimator.window` is not given
LONGEST_DELAY = 2.0  # s of the radio, likewise
_CONFIRMATION_TIMEOUT = 15.0  # s
_COLLAR = 0.1  # m across


def _section(schema: type, meaning: str) -> Any:
    return setting(Section(schema), schema(), meaning)


@dataclass(frozen=True, kw_only=True)
class RobotSettings:
    """The part of a scenario whose size does not depend on the swarm's. Each agent holds one.

    A default that depends on other keys is None until `with_defaults` has filled it in.
    """

    control: ControlSettings = _section(ControlSettings, "The control law and the base's limits.")
    estimator: EstimatorSettings = _section(EstimatorSettings, "The filter.")
    sensor: SensorSettings = _section(SensorSettings, "The relative sensor, where there is one kind.")
    sensors: Mapping[str, NamedSensor] = setting(
        MapOf(NAME, Section(NamedSensor)),
        {},
        "[Several sensors](sensors.md#several-sensors) by name, in place of `sensor` and `bridge`. Each has "
        "the keys of `sensor`, and may have a `bridge` of its own.",
    )
    laser: LaserSettings = setting(Section(LaserSettings), None, "The laser. One that is described is read.")
    heading: HeadingSettings = _section(HeadingSettings, "Where a robot gets its heading.")
    topics: TopicSettings = _section(TopicSettings, "The base's topics.")
    safety: SafetySettings = _section(SafetySettings, "When a robot stops.")
    disturbance: DisturbanceSettings = _section(DisturbanceSettings, "The process noise.")
    manoeuvre: tuple[Move, ...] = setting(ListOf(Section(Move)), (), "Timed steering commands.")
    link: LinkSettings = _section(LinkSettings, "The simulated radio.")
    simulation: SimulationSettings = _section(SimulationSettings, "The simulated world.")

    @cached_property
    def stated_sensors(self) -> tuple[SensorSettings, ...]:
        """The swarm's sensors, in either form. A sensor's number is its index here."""
        return tuple(self.sensors.values()) or (self.sensor,)

    @cached_property
    def all_sensors(self) -> tuple[SensorSettings, ...]:
        """The same, complete. A laser reads along the body's axes, from where it is mounted and is seen."""
        place = (self.laser or LaserSettings()).mount.position
        return tuple(
            replace(
                each, frame="body", mount=Mount(position=place), tag=place, diameter=each.diameter or _COLLAR
            )
            if each.is_laser
            else each
            for each in self.stated_sensors
        )

    @cached_property
    def sensor_names(self) -> tuple[str, ...]:
        """Their names. That of the section `sensor` is ""."""
        return tuple(self.sensors) or ("",)

    @cached_property
    def carried(self) -> dict[int, SensorSettings]:
        """The sensors that this robot carries, by number."""
        return {number: sensor for number, sensor in enumerate(self.all_sensors) if sensor.carried}

    @cached_property
    def published(self) -> dict[int, SensorSettings]:
        """Those of them whose readings come on a topic. A laser's are made by the agent, from its scans."""
        return {number: sensor for number, sensor in self.carried.items() if not sensor.is_laser}

    @cached_property
    def laser_sensor(self) -> int | None:
        """The number of its sensor of that kind, if it carries one."""
        return next((number for number, sensor in self.carried.items() if sensor.is_laser), None)

    @cached_property
    def ranges_alone(self) -> bool:
        """Whether no sensor of the swarm gives a direction."""
        return not any(sensor.gives_directions for sensor in self.all_sensors)

    @cached_property
    def senses_directions(self) -> bool:
        """Whether this robot carries a sensor that gives any."""
        return any(sensor.gives_directions for sensor in self.carried.values())

    @cached_property
    def has_blind_side(self) -> bool:
        """Whether its sensors are all narrow, of those that give directions if it has any."""
        best = [each for each in self.carried.values() if each.gives_directions == self.senses_directions]
        return bool(best) and all(sensor.has_blind_side for sensor in best)

    @property
    def classes(self) -> dict[str, ClassName]:
        """The user's own law and estimator, if it names any, by their keys."""
        named = {"control.law": self.control.law, "estimator.kind": self.estimator.kind}
        return {key: name for key, name in named.items() if isinstance(name, ClassName)}

    @property
    def is_driven(self) -> bool:
        """Whether the agent commands the base. Otherwise it only estimates."""
        return self.control.law != "none"

    @property
    def holds_centre(self) -> bool:
        """Whether the robots also agree on where the formation is, and hold it there."""
        return self.is_driven and bool(self.control.agreement)

    @property
    def has_goals(self) -> bool:
        return any(move.goal for move in self.manoeuvre)

    @property
    def simulates_a_planner(self) -> bool:
        """Whether the manoeuvre needs one: for a goal, or since it may steer the formation at a door."""
        return self.has_goals or bool(self.manoeuvre and (self.simulation.walls or self.simulation.posts))

    @property
    def shape_floats(self) -> bool:
        """Whether only the leaders' distances fix the shape, so that it is free to turn and to mirror."""
        return self.control.law == "affine" and self.control.heading is None

    @property
    def nearby_radius(self) -> float:
        """Within this, robots without a link are sensed too; 0 when collisions are not avoided."""
        if not self.control.safe_distance:
            return 0.0
        usual = 4 * self.control.safe_distance
        return max(min(each.nearby_radius or usual, each.max_range or math.inf) for each in self.all_sensors)

    @cached_property
    def reads_laser(self) -> bool:
        return (bool(self.control.obstacle_distance) and self.is_driven) or self.laser_sensor is not None

    @property
    def turns_to_drive(self) -> bool:
        """Whether the base has directions in which it cannot drive without turning first."""
        has_blind_side = self.reads_laser and bool(self.laser and self.laser.blind)
        return self.control.drive == "differential" or not self.control.reverse or has_blind_side

    @cached_property
    def reads_in_body(self) -> bool:
        """Whether any sensor of the swarm turns with its robot."""
        return any(sensor.frame == "body" for sensor in self.all_sensors)

    @property
    def heading_source(self) -> str:
        """`heading.source`; odometry where none is named and the robot cannot do without."""
        needed = self.reads_in_body or self.turns_to_drive or not self.heading.shared
        return "odometry" if needed and self.heading.source == "none" else self.heading.source

    @property
    def has_compass(self) -> bool:
        """Whether the shared heading holds for good. Otherwise each robot works along its own axes."""
        return self.heading.shared and not self.heading.drift

    @property
    def shares_sightings(self) -> bool:
        """Whether its filters take the neighbours' sightings. A yaw shows only in those."""
        return self.estimator_takes_others or not self.has_compass

    @property
    def estimator_takes_others(self) -> bool:
        """Whether a robot's estimator does so itself. A class is taken to, until it has been imported."""
        kind = self.estimator.kind
        if isinstance(kind, ClassName):
            return bool(getattr(kind.loaded, "uses_shared_sightings", True))
        return kind == "nrkf"

    @property
    def follows_odometry(self) -> bool:
        """Whether its axes are those of a heading that it reads, and that drifts."""
        return not self.has_compass and self.heading_source != "none"

    @property
    def looks_around(self) -> bool:
        """Whether an armed robot turns to look for its neighbours."""
        return self.has_blind_side and self.follows_odometry and self.is_driven

    @property
    def starts_from_ranges(self) -> bool:
        """Whether the robots must find each other from ranges and their own motion alone."""
        return self.ranges_alone and not self.heading.shared

    @property
    def can_search(self) -> bool:
        """Whether this robot can find the others by its ranges and its motion, should it have to."""
        return not (self.heading.shared or all(each.gives_directions for each in self.carried.values()))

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
        """Which of "imu" and "odometry" a robot listens to. One that is sent no readings goes by odometry."""
        used = (self.heading_source, self.estimator.velocity, "" if self.published else "odometry")
        return tuple(source for source in ("imu", "odometry") if source in used)

    @property
    def prior_sigma(self) -> float | None:
        """`estimator.initial_sigma`. A range cannot initialise, so it always has one.

        With no shared heading a robot does not know which way `formation.start` lies, so it has none.
        """
        if not self.heading.shared:
            return None
        return self.estimator.initial_sigma or (0.3 if self.ranges_alone else None)

    @cached_property
    def hardware(self) -> SimulationSettings:
        """`simulation`, with the errors of `simulation.hardware` filled in."""
        return self.simulation.with_hardware(self.ranges_alone)

    def sensor_label(self, number: int) -> str:
        """What messages call a sensor: "sensor", and its name if it has one."""
        return f"sensor {self.sensor_names[number]}".rstrip()

    def errors_of(self, sensor: SensorSettings) -> SimulationSettings:
        """The same for one of its sensors."""
        has_both = len({each.gives_directions for each in self.all_sensors}) > 1
        return self.simulation.with_hardware(not sensor.gives_directions, has_both)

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
    def confirmation_timeout(self) -> float:
        """For how long a sighting vouches for a link, in s."""
        stated = self.safety.confirmation_timeout
        return self.timeout(max(stated or _CONFIRMATION_TIMEOUT, self.safety.sensor_timeout))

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
