"""The tables of a CSV log, and the names under which their columns are found."""

from dataclasses import replace

from relfc_ros.logs.tables.headers import (
    ANGLE,
    FRACTIONS,
    LENGTH,
    PLAIN,
    SPEED,
    TIME,
    TURN_RATE,
    Column,
    Units,
)

MEASUREMENTS, INPUTS, ODOMETRY, TRUTH = "measurements.csv", "inputs.csv", "odometry.csv", "truth.csv"
POSITION, POLAR, VELOCITY = ("x", "y", "z"), ("range", "bearing", "elevation"), ("vx", "vy", "vz")
QUATERNION = ("qx", "qy", "qz", "qw")


def _axes(names: tuple[str, ...], units: Units, others: str) -> list[Column]:
    """One column for each axis. In `others`, * stands for the axis's letter."""
    return [Column(name, units, others.replace("*", name[-1])) for name in names]


def _spare(*columns: Column) -> list[Column]:
    return [replace(column, is_spare=True) for column in columns]


def _with_ids(names: str) -> str:
    return " ".join(f"{name} {name}id {name}name" for name in names.split())


_TIMES = "timestamp stamp t ts datetime unixtime epoch rostime simtime elapsedtime elapsed utime -"
_ROBOTS = "agent robot vehicle drone uav"
_TIME = [
    Column("time", TIME, _TIMES, is_required=True),
    Column("fraction", FRACTIONS, f"time {_TIMES}", is_spare=True),  # of a second, as ROS gives it
]
_AGENT = Column(
    "agent", None, f"{_with_ids(f'{_ROBOTS} node subject body')} name namespace id", is_required=True
)
_OBSERVER = _with_ids(f"observer source src from initiator ego self {_ROBOTS} node")
_TARGET = _with_ids("neighbour neighbor target to dst dest destination responder other peer observed subject")
_HEADING = Column(
    "heading", ANGLE, "yaw agentyaw robotyaw observeryaw agentheading robotheading yawangle psi"
)
_THETA = Column("theta", ANGLE, "th θ orientation", is_spare=True)
_QUATERNION = _spare(*_axes(QUATERNION, PLAIN, "quat* quaternion* orientation* rotation*"))
_PLACE = _axes(POSITION, LENGTH, "p* pos* *pos position* *position translation* t* true* *true gt* *gt")
_VELOCITY = _axes(VELOCITY, SPEED, "vel* *vel velocity* *velocity linear* linearvelocity* u* cmdv* *dot")
_SPEED = Column(
    "speed", SPEED, "v vel velocity linear linearvelocity linearvel linvel forwardvelocity", is_spare=True
)
_TURN_RATE = Column(
    "turn_rate",
    TURN_RATE,
    "yawrate omega ω omegaz wz angularz angularvelocity angularvelocityz angularvel angvel angularspeed "
    "angular headingrate vyaw vtheta vth thetadot gyroz w",
)

COLUMNS = {
    MEASUREMENTS: [
        *_TIME,
        Column("agent", None, f"{_OBSERVER} robota robot1 id1 i name id", is_required=True),
        Column(
            "neighbour",
            None,
            f"{_TARGET} otherrobot robotb robot2 id2 j {_with_ids('tag marker')} id",
            is_required=True,
        ),
        *_axes(POSITION, LENGTH, "d* rel* *rel relative* delta* p* pos* position* translation*"),
        Column("range", LENGTH, "distance dist measuredrange measureddistance uwbrange ranges rng rho r d"),
        Column("bearing", ANGLE, "azimuth aoa bearingangle relativebearing measuredbearing angle"),
        Column("elevation", ANGLE, "elev elevationangle"),
        Column("sensor", None, "sensorname"),
        _HEADING,
        _THETA,
        *_QUATERNION,
    ],
    INPUTS: [*_TIME, _AGENT, *_VELOCITY, _SPEED, *_spare(_TURN_RATE, _HEADING), _THETA, *_QUATERNION],
    ODOMETRY: [
        *_TIME,
        _AGENT,
        *_VELOCITY,
        _SPEED,
        _TURN_RATE,
        _HEADING,
        _THETA,
        *_QUATERNION,
        *_spare(*_PLACE[:2]),
    ],
    TRUTH: [*_TIME, _AGENT, *_PLACE, *_spare(_HEADING), _THETA, *_QUATERNION],
}
