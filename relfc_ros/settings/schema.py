"""A whole scenario: its sections, what differs from robot to robot, and the checks across them."""

import dataclasses
from collections.abc import Mapping
from dataclasses import MISSING, dataclass
from functools import cached_property
from typing import Any

from relfc_ros.settings import consistency
from relfc_ros.settings.bridge import BridgeSettings, NamedSensor
from relfc_ros.settings.formation import MOST_CHOOSING_BY_DEFAULT, FormationSettings
from relfc_ros.settings.kinds import (
    NAME,
    VECTOR,
    ByForm,
    ListOf,
    MapOf,
    Number,
    Section,
    SettingError,
    SomeOf,
    Text,
    merged,
    setting,
    suggestion,
)
from relfc_ros.settings.rehearsal import OF_A_LASER, OF_A_SENSOR
from relfc_ros.settings.robot import (
    ANGLE,
    ControlSettings,
    LaserSettings,
    Mount,
    SensorSettings,
    TopicSettings,
)
from relfc_ros.settings.robot_settings import RobotSettings

VERSION = 2
_OWN_CONTROL = (
    "drive base reverse max_speed max_acceleration max_turn_rate resolution lag tolerance cmd_vel "
    "cmd_vel_frame obstacle_distance"
)
_OWN_SENSOR = "sigma range_sigma bearing_sigma"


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
    sensors: tuple[str, ...] | Mapping[str, Mapping[str, Any]] | None = setting(
        ByForm(
            f"[] for none, a list of names, or name: any of mount, tag, {', '.join(_OWN_SENSOR.split())}",
            sequence=ListOf(NAME),
            mapping=MapOf(NAME, SomeOf(SensorSettings, "mount", "tag", *_OWN_SENSOR.split())),
        ),
        None,
        "Which of `sensors` it carries, with any keys of its own. [] holds for `sensor` too. Default: all.",
    )
    laser: Mapping[str, Any] = setting(SomeOf(LaserSettings), {}, "In place of these of `laser`.")
    truth: str | None = setting(
        Text(r"(tf:)?[^\s:]{1,255}", "a topic, or tf:FRAME"),
        None,
        "Its true position in a bag: a PoseStamped or Odometry topic, or tf:FRAME. No agent reads it.",
    )

    def __post_init__(self) -> None:
        if self.sensors == {}:
            object.__setattr__(self, "sensors", ())

    def of_sensor(self, name: str) -> dict[str, Any]:
        """Its own keys of the sensor of this name, which is "" for that of the section `sensor`."""
        carried = {} if self.sensors is None else {"carried": name in self.sensors}
        if name:
            return carried | dict(self.sensors.get(name, {}) if isinstance(self.sensors, Mapping) else {})
        placed = {key: value for key, value in (("mount", self.mount), ("tag", self.tag)) if value}
        return {**carried, **self.sensor, **placed}


_NOTHING_OF_ITS_OWN = Individual()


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

    @cached_property
    def bridges(self) -> tuple[BridgeSettings | None, ...]:
        """The bridge of each of `all_sensors`."""
        return tuple(sensor.bridge for sensor in self.sensors.values()) or (self.bridge,)

    @property
    def chooses_places(self) -> bool:
        """`formation.places`, with its default."""
        formation = self.formation
        if not self.is_driven or formation.places or formation.spares:
            return self.is_driven and formation.places != "fixed"
        names_robots = formation.leaders or not isinstance(formation.edges, str)
        names_robots = names_robots or any(other.agents for other in formation.shapes.values())
        is_small = len(formation.names) <= MOST_CHOOSING_BY_DEFAULT
        return bool(formation.shape) and is_small and not (names_robots or self.simulation.model)

    @property
    def sensors_differ(self) -> bool:
        """Whether the swarm has anything but one sensor that every robot carries."""
        return len(self.sensors) > 1 or not all(own.carried for own in self.fleet)

    @property
    def has_tags(self) -> bool:
        """Whether any robot is seen off its centre."""
        return any(sensor.seen_at for own in self.fleet for sensor in own.all_sensors)

    @property
    def reruns_need_headings(self) -> bool:
        """Whether analysing or replaying a log takes the robots' headings."""
        has_headings = any(own.heading_source != "none" for own in self.fleet)
        is_turning = has_headings and (self.has_tags or "base" in self.learned)
        return self.reads_in_body or not self.heading.shared or is_turning

    @property
    def has_sign_of_life(self) -> bool:
        """Whether a simulated sensor reports even when it sees nobody, as `bridge.alive` makes it do.

        Robots that look around depend on that, so until the scenario has a bridge they are taken to have it.
        """
        rows = zip(self.all_sensors, self.bridges)
        if bridges := [
            each for sensor, each in rows if each and (sensor.gives_directions or self.ranges_alone)
        ]:
            return all(bridge.alive for bridge in bridges)
        looks_around = (
            self.is_driven and self.follows_odometry and any(each.has_blind_side for each in self.all_sensors)
        )
        return (looks_around or not self.heading.shared) and self.simulation.silent_when_empty is None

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
        changes: dict[str, Any] = {"control": own.control, "laser": own.laser, "topics": own.topics}
        changes["sensor"] = {} if self.sensors else own.of_sensor("")
        if self.has_sign_of_life:
            changes["simulation"] = {"silent_when_empty": False}
        if own.laser and not self.laser:
            sections["laser"] = LaserSettings()
        try:
            sections["sensors"] = {key: self._own_sensor(own, key) for key in self.sensors}
            return merged(RobotSettings(**sections), changes)
        except SettingError as error:
            raise SettingError(str(error), "robots", name, *error.path) from None

    def sensed_by(self, sensor: int) -> list[str]:
        """The robots that the sensor of this number can sense."""
        names, shared = self.formation.names, self.all_sensors[sensor]
        if not shared.needs_its_like:
            return list(names)
        own = (self.individual(name).of_sensor(self.sensor_names[sensor]) for name in names)
        return [name for name, keys in zip(names, own) if keys.get("carried", shared.carried)]

    def _own_sensor(self, own: Individual, name: str) -> NamedSensor:
        """A robot's sensor, without the bridge, whose size depends on the swarm's."""
        try:
            return merged(self.sensors[name], own.of_sensor(name) | {"bridge": None})
        except SettingError as error:
            raise SettingError(str(error), "sensors", name, *error.path) from None

    def __post_init__(self) -> None:
        if self.version > VERSION:
            raise SettingError(f"{self.version} is newer than this release reads. Upgrade it.", "version")
        formation = self.formation
        if self.sensors and (self.bridge or self.sensor != SensorSettings()):
            problem = "`sensors` takes its place. Move it there, under a sensor's name."
            raise SettingError(problem, "bridge" if self.bridge else "sensor")
        consistency.check_positions(formation, self.control, self.disturbance)
        if not self.sensors:
            consistency.check_mounts(self.sensor, [name for name, own in self.robots.items() if own.mount])
        self._check_lasers()
        self._check_robots()
        consistency.check_faults(formation, self.simulation.faults, self.sensors)
        self._check_sensor_faults()
        for number, name in enumerate(self.sensor_names):
            with consistency.within_sensor(name):
                self._check_sensor(number)
        consistency.check_manoeuvre(formation, self.manoeuvre)
        if self.has_goals and not self.is_driven:
            raise SettingError("with no law the robots go to no goal. Remove it.", "manoeuvre")
        if formation.spares and not self.is_driven:
            raise SettingError("with no law there is nothing to join. Remove it.", "formation", "spares")

    def _check_sensor(self, number: int) -> None:
        formation, sensor, bridge = self.formation, self.all_sensors[number], self.bridges[number]
        if self.heading.shared is False:
            consistency.check_own_headings(sensor, bridge)
        consistency.check_sensor(formation, sensor, self.control, self.nearby_radius)
        if self.ranges_alone:
            consistency.check_ranges(formation, self.heading, self.estimator)
        if bridge:
            formation.check_names(dict.fromkeys(bridge.ids.values()), "bridge", "ids")
            bridge.check_against(sensor, self.sensed_by(number), formation.axes)

    def _check_lasers(self) -> None:
        rows = zip(self.sensor_names, self.stated_sensors, self.bridges)
        lasers = [(name, sensor, bridge) for name, sensor, bridge in rows if sensor.is_laser]
        if len(lasers) > 1:
            raise SettingError("a robot has one laser. Remove this one.", "sensors", lasers[1][0])
        for name, sensor, bridge in lasers:
            with consistency.within_sensor(name):
                consistency.check_laser(self.formation, sensor, bridge, self.control)
            for robot, own in self.robots.items():
                if keys := sorted(own.of_sensor(name).keys() & {"mount", "tag"}):
                    path = ("sensors", name) if name else ()
                    raise SettingError("a laser's place is `laser.mount`.", "robots", robot, *path, keys[0])

    def _check_sensor_faults(self) -> None:
        for index, fault in enumerate(self.simulation.faults):
            if fault.kind in OF_A_SENSOR:
                own = self.for_robot(fault.robot)
                if not any(fault.sensor in (None, self.sensor_names[number]) for number in own.published):
                    problem = f"{fault.robot} carries no {fault.sensor or 'sensor'}, so nothing would happen."
                    if own.laser_sensor is not None:
                        problem = f"it does nothing to a laser, whose faults are {', '.join(OF_A_LASER)}."
                    raise SettingError(problem, "simulation", "faults", index)

    def _check_robots(self) -> None:
        """Check each robot's own settings together with the shared ones."""
        self.formation.check_names(self.robots, "robots")
        for name in ("", *self.robots):
            own, path = self.individual(name), ("robots", name) if name else ()
            if self.for_robot(name).control.drive == "differential" and self.formation.axes == 3:
                raise SettingError("a differential base moves in 2-D only.", *path, "control", "drive")
            self._check_own_sensors(own, path)
        if self.simulation.model and len({own.control.max_speed is None for own in self.fleet}) > 1:
            problem = "some robots have a limit of their own, so the others need one too. Add it."
            raise SettingError(problem, "control", "max_speed")

    def _check_own_sensors(self, own: Individual, path: tuple[str, ...]) -> None:
        for name in own.sensors or ():
            if name not in self.sensors:
                advice = suggestion(name, self.sensors) if self.sensors else "Name the sensors in `sensors`."
                raise SettingError(f"{name!r} is not a sensor. {advice}", *path, "sensors")
        for key in ("mount", "tag", "sensor") if self.sensors else ():
            if getattr(own, key):
                problem = f"say of which sensor, as in `sensors: {{{self.sensor_names[0]}: {{...}}}}`."
                raise SettingError(problem, *path, key)
        for name, sensor in zip(self.sensor_names, self.all_sensors):
            for key in own.of_sensor(name).keys() & _OWN_SENSOR.split():
                if (key == "sigma") != (sensor.kind == "position"):
                    place = ("sensors", name) if name else ("sensor",)
                    raise SettingError(f"a {sensor.kind} sensor does not use it.", *path, *place, key)
