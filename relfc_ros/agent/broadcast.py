"""What a robot tells its neighbours. ControlInput.msg describes each field."""

import math
from collections.abc import Mapping, Sequence
from enum import IntEnum
from typing import NamedTuple

from relfc_ros.agent.swarm.notices import Notice
from relfc_ros.control.layouts import Roster
from relfc_ros.control.membership import Calls
from relfc_ros.control.reference import Orders
from relfc_ros.control.targets import ShapeFit

MAX_SHARED, MAX_BLOBS = 256, 32  # sightings and blobs in one message


class State(IntEnum):
    """What a robot is doing, or why it stands. docs/faults.md describes each."""

    WAITING = 0
    DISARMED = 1
    STOPPED = 2
    BLIND = 3
    UNCERTAIN = 4
    FAULT = 5
    SHUTDOWN = 6
    JOINING = 7
    PAUSED = 8  # from here on, a robot counts as part of the formation
    DEGRADED = 9
    ACTIVE = 10


#: The states of a robot that needs arming before it can move.
UNARMED = frozenset({State.DISARMED, State.STOPPED, State.FAULT, State.SHUTDOWN})


class FrameClaim(NamedTuple):
    """How the formation lies by one robot's account. FormationFrame.msg describes the fields."""

    root: int = 0
    yaw: float = 0.0
    is_settled: bool = False
    support: int = 0
    fit: ShapeFit | None = None


class Report(NamedTuple):
    """What a sender knows of one of its neighbours. Neighbour.msg describes the fields."""

    echo_stamp: float = 0.0
    echo_arrival: float = 0.0
    estimate: Sequence[float] = ()
    estimate_variance: float = 0.0
    sighting: Sequence[float] = ()
    sighting_variance: float = 0.0
    sighting_age: float = 0.0
    yaw: float = math.nan
    wind: Sequence[float] = ()


class SharedSighting(NamedTuple):
    """One of the sender's own sightings. SharedSighting.msg describes the fields."""

    robot: str
    age: float
    value: Sequence[float]
    covariance: Sequence[float]
    sensor: int = 0


class LaserReport(NamedTuple):
    """What a sender's laser shows. LaserReport.msg describes the fields."""

    position: Sequence[float] = ()
    age: float = 0.0
    blobs: Sequence[float] = ()
    names: Sequence[str] = ()
    yaws: Sequence[float] = ()


class CentreClaim(NamedTuple):
    """Where the formation's centre is by one robot's account. Centre.msg describes the fields."""

    position: Sequence[float] = ()
    is_settled: bool = False
    error: Sequence[float] = ()


class PresenceClaim(NamedTuple):
    """Who takes part, and where, by one robot's account. Presence.msg describes the fields."""

    beats: Sequence[int] = ()
    positions: Sequence[float] = ()
    hops: Sequence[int] = ()


class Broadcast(NamedTuple):
    """One `control_input` message."""

    stamp: float
    sequence: int
    boot_id: int
    fingerprint: int
    state: int
    velocity: Sequence[float]
    measured_velocity: Sequence[float] = ()
    wind_command: Sequence[float] = ()
    travelled: Sequence[float] = ()
    tag: Sequence[float] = ()
    heading: float = math.nan
    fresh_starts: int = 0
    stops_version: int = 0
    neighbours: Mapping[str, Report] = {}
    sightings: Sequence[SharedSighting] = ()
    orders: Orders = Orders()
    formation_frame: FrameClaim = FrameClaim()
    notices: Sequence[Notice] = ()
    centre: CentreClaim = CentreClaim()
    laser: LaserReport = LaserReport()
    calls: Calls = Calls()
    roster: Roster = Roster()
    presence: PresenceClaim = PresenceClaim()

    @property
    def failed_checks(self) -> list[Notice]:
        return [notice for notice in self.notices if notice.is_failure]
