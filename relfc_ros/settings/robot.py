"""The sections that say how a robot senses, estimates, moves and stays safe."""

import math
import re
from dataclasses import dataclass

from relfc_ros.settings.kinds import (
    NON_NEGATIVE,
    POSITIVE,
    PROBABILITY,
    TOPIC,
    VECTOR,
    Choice,
    ChoiceOrClass,
    Flag,
    ListOf,
    Number,
    OrOff,
    Section,
    SettingError,
    setting,
)

UNFILTERED = ("raw", "mle")  # the estimators that keep only the latest sighting, and have no gate
ESTIMATORS = (*UNFILTERED, "rkf", "jrkf", "nrkf", "crkf")
ESTIMATOR, LAW = ChoiceOrClass(*ESTIMATORS), ChoiceOrClass("affine", "displacement", "none")
ANGLE = Number(-6.2832, 6.2832)
_SIGMA = Number(1e-4, 100)
_SECONDS = Number(0.001, 3600)


@dataclass(frozen=True, kw_only=True)
class ControlSettings:
    law: str | None = setting(
        LAW,
        None,
        "Default: affine if it certifies, else displacement. With none, agents only estimate. A class is "
        "[a law of your own](extending.md).",
    )
    rate: float = setting(Number(0.1, 10_000), 20.0, "Control steps a second.")
    gain: float | None = setting(
        Number(1e-9, 1e9), None, "The law's gain, in 1/s. The default suits the rate, lag and delay."
    )
    leader_gain: float | None = setting(Number(1e-9, 1e9), None, "The affine leaders' gain, likewise.")
    heading: float | None = setting(
        ANGLE,
        None,
        "Hold the shape at this angle, in rad. If absent, the affine law leaves rotation and mirroring "
        "free, and any other holds 0.",
    )
    max_speed: float | None = setting(POSITIVE, None, "In m/s. Default: 0.25.")
    max_acceleration: float | None = setting(POSITIVE, None, "In m/s². A safety stop ignores it.")
    max_turn_rate: float = setting(POSITIVE, 2.0, "A differential base's limit, in rad/s.")
    safe_distance: float | None = setting(
        NON_NEGATIVE,
        None,
        "Keep robots' centres this far apart, in m; 0 is off. Default: 40% of the shortest distance between "
        "two places.",
    )
    obstacle_distance: float | None = setting(
        Number(0, 100),
        None,
        "Keep a robot's centre this far from [all that its laser sees](room.md), in m; with 0, no laser is "
        "read. Default, if the file has `laser`, `topics.scan` or a laser sensor: half a stated "
        "`safe_distance` plus 0.05, and at least 0.3.",
    )
    drive: str = setting(Choice("holonomic", "differential"), "holonomic", "The kind of base.")
    base: str | None = setting(
        Choice("turtlebot3", "turtlebot3_waffle", "turtlebot4"),
        None,
        "The body that a differential base has in [Gazebo](gazebo.md). It sets nothing else. Default: "
        "turtlebot3, or turtlebot4 if it cannot back up.",
    )
    reverse: bool = setting(
        Flag(), True, "Whether the base can back up. One that cannot turns round instead."
    )
    cmd_vel: str = setting(
        Choice("twist_stamped", "twist"), "twist_stamped", "The message type that the base listens for."
    )
    cmd_vel_frame: str = setting(
        Choice("body", "odometry"), "body", "The axes of that velocity. Autopilots take it along odometry's."
    )
    resolution: float = setting(
        Number(0, 0.05), 0.0, "The base cuts each command down to a multiple of this, in m/s and rad/s."
    )
    lag: float = setting(Number(0, 10), 0.0, "The base's time constant, in s. It lowers the default gains.")
    tolerance: float | None = setting(
        Number(0, 100),
        None,
        "A robot this near its place parks, in m; 0 is off. Default, for a base that turns to drive or takes "
        "its heading from odometry: what its estimates can resolve, from 0.02 to 0.04. Otherwise off.",
    )
    agreement: bool | None = setting(
        Flag(),
        None,
        "Both ends of a link act on one agreed vector. With false, which is the paper's law, real robots "
        "drive away. Default: true.",
    )
    change_speed: float = setting(POSITIVE, 0.25, "The robots' RMS speed in a change of size or shape, m/s.")

    def __post_init__(self) -> None:
        if self.drive == "differential" and self.cmd_vel_frame != "body":
            raise SettingError(
                "a differential base takes its speed along its body. Remove it.", "cmd_vel_frame"
            )

    @property
    def period(self) -> float:
        return 1.0 / self.rate


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings:
    kind: str = setting(
        ESTIMATOR,
        None,
        "The filter, or [one of your own](extending.md#an-estimator). crkf is for simulation and analysis. "
        "Default: nrkf, learning base and sensor.",
    )
    gate: float = setting(
        OrOff(Number(0.5, 1 - 1e-9)), 0.999, "The share of good sightings that the outlier gate passes."
    )
    initial_sigma: float | None = setting(
        _SIGMA,
        None,
        "Each robot's prior around `start`, in m. If absent, a first sighting initialises; ranges take 0.3.",
    )
    window: float | None = setting(
        Number(0.001, 10),
        None,
        "Data up to this late, in s, is applied at its own time. Older is dropped. Default: 0.5 for a "
        "sensor, and for the radio whatever its delay is, up to 2.",
    )
    input_decay: float = setting(
        Number(0, 0.999), 0.8, "The share of a silent neighbour's last command that is kept each step."
    )
    velocity: str = setting(
        Choice("command", "odometry"),
        None,
        "What the filters take as a robot's velocity. Default: odometry, or with none the command.",
    )
    learn: tuple[str, ...] | None = setting(
        ListOf(Choice("base", "sensor", "wind"), "a list of any of base, sensor and wind"),
        None,
        "The [lasting errors](learning.md) that jrkf, nrkf and crkf estimate along with the positions. "
        "Default: base and sensor, and any `disturbance.wind`; but none if `kind` names a filter.",
    )


@dataclass(frozen=True, kw_only=True)
class Mount:
    position: tuple[float, ...] = setting(VECTOR, (0.0, 0.0, 0.0), "The sensor's place on the body, in m.")
    rpy: tuple[float, ...] = setting(
        ListOf(ANGLE, "[roll, pitch, yaw] in rad", range(3, 4)), (0.0, 0.0, 0.0), "Its orientation."
    )


@dataclass(frozen=True, kw_only=True)
class SensorSettings:
    kind: str = setting(
        Choice("position", "range_bearing", "range", "bearing", "laser"),
        "position",
        "What it measures. With [laser](laser.md), the robots find each other in the scans of `laser`.",
    )
    diameter: float | None = setting(
        Number(0.02, 0.4),
        None,
        "For a laser: how thick a robot is where the scan meets it, in m. Default: 0.1.",
    )
    carried: bool = setting(Flag(), True, "Whether a robot carries it that has no `robots.NAME.sensors`.")
    sigma: float = setting(_SIGMA, None, "A position sample's noise on each axis, in m. Default: 0.05.")
    correlation: float = setting(Number(-0.999, 0.999), 0.0, "That noise's correlation between axes.")
    range_sigma: float = setting(_SIGMA, None, "A range sample's noise, in m. Default: 0.1; laser, 0.02.")
    bearing_sigma: float = setting(
        Number(1e-5, 1), None, "A bearing or elevation sample's noise, in rad. Default: 0.05; laser, 0.01."
    )
    range_bias: float = setting(Number(-100, 100), 0.0, "How much too long ranges read, in m.")
    samples: int = setting(
        Number(1, 10_000, whole=True), 1, "Samples that the sensor averages into one sighting."
    )
    frame: str = setting(Choice("common", "body"), "common", "The frame of the readings.")
    mount: Mount = setting(Section(Mount), Mount(), "The sensor's pose, when `frame` is body.")
    tag: tuple[float, ...] | None = setting(
        VECTOR,
        None,
        "Where on its body the others see a robot, such as its tag or its UWB antenna, in m. Default: its "
        "centre, or with ranges alone its `mount`.",
    )
    field_of_view: float | None = setting(
        Number(0.01, 6.2832), None, "The full angle seen around the sensor's x axis, in rad."
    )
    max_range: float | None = setting(
        POSITIVE, None, "It sees no farther, in m. This limits the simulated sensor, and `nearby_radius`."
    )
    nearby_radius: float | None = setting(
        POSITIVE, None, "Unlinked robots are sensed within this, in m. Default: 4 × `safe_distance`."
    )
    loss: float = setting(PROBABILITY, 0.0, "Simulator: the chance that a sighting is lost.")
    outliers: float = setting(PROBABILITY, 0.0, "Simulator: the chance that a sighting is off by metres.")

    def __post_init__(self) -> None:
        position_noise, range_noise = self.sigma is not None, self.range_sigma is not None
        object.__setattr__(self, "sigma", self.sigma or 0.05)
        object.__setattr__(self, "range_sigma", self.range_sigma or (0.02 if self.is_laser else 0.1))
        object.__setattr__(self, "bearing_sigma", self.bearing_sigma or (0.01 if self.is_laser else 0.05))
        if self.diameter and not self.is_laser:
            raise SettingError(f"a {self.kind} sensor does not use it. Set `kind: laser`.", "diameter")
        if self.kind != "position" and position_noise and not range_noise:
            raise SettingError(f"a {self.kind} sensor does not use it. Give range_sigma instead.", "sigma")
        if self.kind == "position" and range_noise and not position_noise:
            raise SettingError("a position sensor does not use it. Set `kind` as well.", "range_sigma")
        if self.frame == "common" and self.mount != Mount() and self.kind not in ("range", "laser"):
            raise SettingError("a mount applies to body-frame readings. Set `frame: body`.", "mount")

    @property
    def is_laser(self) -> bool:
        return self.kind == "laser"

    @property
    def reading(self) -> str:
        """The kind of its readings."""
        return "range_bearing" if self.is_laser else self.kind

    @property
    def needs_its_like(self) -> bool:
        """Whether it senses only the robots that carry one too."""
        return self.kind in ("range", "laser")

    @property
    def seen_at(self) -> tuple[float, ...] | None:
        """`tag`. A radio sends and receives by one antenna, so there the mount says the same."""
        is_antenna = self.kind == "range" and any(self.mount.position)
        return self.tag or (self.mount.position if is_antenna else None)

    @property
    def gives_directions(self) -> bool:
        """Otherwise it is a radio."""
        return self.kind != "range"

    @property
    def gives_vectors(self) -> bool:
        """Whether one reading places a robot. A range or a bearing alone does not."""
        return self.reading in ("position", "range_bearing")

    @property
    def has_blind_side(self) -> bool:
        return self.field_of_view is not None and self.field_of_view < 2 * math.pi - 1e-3


@dataclass(frozen=True, kw_only=True)
class LaserSettings:
    mount: Mount = setting(Section(Mount), Mount(), "The laser's pose. Upside down is a roll of 3.1416.")
    blind: tuple[tuple[float, ...], ...] = setting(
        ListOf(ListOf(ANGLE, "[from, to] in rad", range(2, 3)), "a list of [from, to]"),
        (),
        "Directions in which its rays hit the robot itself: counter-clockwise from straight ahead, in rad.",
    )
    nan_is_clear: bool = setting(Flag(), False, "For a driver that gives NaN where a ray meets nothing.")

    def __post_init__(self) -> None:
        if abs(math.cos(self.mount.rpy[0]) * math.cos(self.mount.rpy[1])) < 0.9:
            raise SettingError("the laser must sweep level, upright or upside down.", "mount", "rpy")


@dataclass(frozen=True, kw_only=True)
class HeadingSettings:
    shared: bool = setting(
        Flag(),
        None,
        "Whether all robots' headings start from one direction. Default: true; but with a sensor on the body "
        "or a base that turns, only if the file gives `formation.start`, a `heading_offset` or an IMU.",
    )
    source: str = setting(
        Choice("none", "odometry", "imu"),
        "none",
        "With none, the body keeps to the common frame's axes. "
        "A body-frame sensor, a base that must turn, or `shared: false` takes odometry in place of none.",
    )
    sigma: float = setting(Number(0, 1), 0.0, "The heading's uncertainty, in rad.")
    drift: float = setting(
        Number(0, 1),
        None,
        "How fast a robot's heading wanders, in rad/√s. The filters follow that. Default: 0.005, but 0 for "
        "[a compass](headings.md#a-shared-heading).",
    )


@dataclass(frozen=True, kw_only=True)
class TopicSettings:
    cmd_vel: str = setting(TOPIC, "cmd_vel", "The base's command, relative to the robot's namespace.")
    odometry: str = setting(TOPIC, "odom", "Its nav_msgs/Odometry.")
    imu: str = setting(TOPIC, "imu", "Its sensor_msgs/Imu.")
    scan: str = setting(TOPIC, None, "Its sensor_msgs/LaserScan. Default: scan.")

    @property
    def mavros(self) -> str | None:
        """The namespace of mavros, with its closing slash, if `cmd_vel` is one of its topics."""
        found = re.fullmatch(r"(.*/|)setpoint_velocity/cmd_vel(_unstamped)?", self.cmd_vel)
        return found[1] if found else None


@dataclass(frozen=True, kw_only=True)
class SafetySettings:
    sensor_timeout: float = setting(
        _SECONDS, 0.5, "Stop after this long without a sighting, a heading or a scan, in s."
    )
    link_timeout: float = setting(
        _SECONDS,
        1.0,
        "A neighbour that is silent this long is lost, in s. A lossy link gets up to three times as long.",
    )
    command_timeout: float = setting(_SECONDS, 0.5, "/formation/cmd_vel expires after this long, in s.")
    max_uncertainty: float = setting(
        Number(0.001, 100), 1.0, "A neighbour whose estimate has a larger RMS error, in m, is lost."
    )
    confirmation_timeout: float | None = setting(
        _SECONDS,
        None,
        "A link that no sighting has confirmed for this long is not used, in s. Default: 15, and then for as "
        "long as odometry keeps its RMS error under a quarter of its length, or under 0.25 m.",
    )
    checks: bool | None = setting(
        Flag(),
        None,
        "Stop when headings, ranges or motion contradict each other. Default: true.",
    )
    on_lost: str = setting(
        Choice("continue", "wait"), "continue", "Whether the swarm goes on without a lost robot."
    )
    on_silence: str = setting(
        Choice("stand", "continue"),
        "stand",
        "What a robot does that hears no neighbour for `link_timeout`. With continue it keeps its place by "
        "its sensor alone, and no stop can reach it.",
    )


@dataclass(frozen=True, kw_only=True)
class WindSettings:
    sigma: float = setting(Number(1e-4, 100), 0.15, "The gusts' speed on each axis, in m/s.")
    correlation_length: float = setting(
        NON_NEGATIVE, 3.0, "The size of a gust: ℓ of exp(-d²/2ℓ²) over nominal distances, in m."
    )
    correlation_time: float = setting(Number(0.1, 1e6), 20.0, "How long a gust lasts, in s.")


@dataclass(frozen=True, kw_only=True)
class DisturbanceSettings:
    sigma: float = setting(Number(0, 100), 0.01, "Random drift of each agent on each axis, in m/√s.")
    correlation_length: float = setting(
        NON_NEGATIVE, 0.0, "ℓ of the correlation exp(-d²/2ℓ²) over nominal distances, in m. 0: independent."
    )
    wind: WindSettings | None = setting(
        Section(WindSettings), None, "Gusts that the simulator blows, and that `estimator.learn` expects."
    )
