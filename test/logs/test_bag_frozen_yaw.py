"""Odometry and IMUs whose yaw is frozen or missing, and those that only look so."""

import numpy as np
import pytest

from relfc_ros.agent.io import message_types, wire
from relfc_ros.logs.bag_logs.frozen_yaw import YawMender, frozen_stretches
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.logs.encoding import encode
from relfc_ros.sensing.quaternions import from_rpy

TIMES = np.arange(0, 20, 0.05)
RATES = 0.5 * np.cos(0.3 * TIMES)
YAWS = 0.5 / 0.3 * np.sin(0.3 * TIMES)
STUCK = (TIMES > 7) & (TIMES < 12)
MISSING = np.full(len(TIMES), np.nan)
NOISE = np.random.default_rng(0).normal(size=len(TIMES))


def mended(folder, kind, yaws, rates):
    """The yaws as they are read from a bag, and whether any stretch was found to be frozen."""
    with BagWriter(folder / "bag") as writer:
        writer.add_topic("/source", kind)
        for time, yaw, rate in zip(TIMES + 100, yaws, rates):
            fields = {"header": {"stamp": dict(zip(("sec", "nanosec"), wire.stamp_parts(time)))}}
            turn = {"orientation": {} if np.isnan(yaw) else dict(zip("xyzw", from_rpy(0, 0, yaw)))}
            if kind == message_types.IMU:
                marks = [-1.0 * np.isnan(yaw)] + [0] * 8
                fields |= turn | {"angular_velocity": {"z": rate}, "orientation_covariance": marks}
            else:
                fields |= {"pose": {"pose": turn}, "twist": {"twist": {"angular": {"z": rate}}}}
            writer.write("/source", round(time * 1e9), encode(kind, fields))
    with Bag(folder / "bag") as bag:
        frozen = frozen_stretches([bag], ["/source"]).get("/source", set())
        messages, mender = [bag.decode(topic, data) for topic, _, data in bag.messages()], YawMender(frozen)
    for message in messages:
        mender.mend(message, 0.0)
    read = wire.read_imu if kind == message_types.IMU else wire.read_odometry
    return np.array([read(message).rpy[2] for message in messages]), bool(frozen)


FAULTS = {
    "identity": 0 * YAWS,
    "jittering": 5e-4 * NOISE,
    "missing": MISSING,
    "frozen part-way": np.where(TIMES > 7, YAWS[140], YAWS),
    "lost part-way": np.where(TIMES > 7, np.nan, YAWS),
    "catches up": np.where(STUCK, YAWS[140], YAWS),
    "goes on from where it stood": np.where(STUCK, YAWS[140], YAWS + (TIMES >= 12) * (YAWS[140] - YAWS[239])),
}


@pytest.mark.parametrize("kind", [message_types.ODOMETRY, message_types.IMU])
@pytest.mark.parametrize("fault", FAULTS)
def test_the_turn_rate_takes_the_place_of_a_faulty_yaw(tmp_path, kind, fault):
    yaws, is_frozen = mended(tmp_path, kind, FAULTS[fault], RATES)
    assert is_frozen and yaws == pytest.approx(YAWS, abs=0.03)


SOUND = {
    "turning": (YAWS, RATES),
    "straight": (0 * YAWS + 1, 0 * RATES),
    "noisy gyro": (0 * YAWS + 1, 0.3 * NOISE),
    "biased gyro": (0 * YAWS + 1, 0.02 + 0.02 * NOISE),
    "no turn rate": (YAWS, 0 * RATES),
    "one missing orientation": (np.where(TIMES == 5, np.nan, YAWS), RATES),
    "neither orientation nor rate": (MISSING, MISSING),
}


@pytest.mark.parametrize("case", SOUND)
def test_any_other_yaw_is_left_alone(tmp_path, case):
    yaws, is_frozen = mended(tmp_path, message_types.ODOMETRY, *SOUND[case])
    assert not is_frozen and yaws == pytest.approx(SOUND[case][0], nan_ok=True)
