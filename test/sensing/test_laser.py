"""From a LaserScan to points and blind sides."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from relfc_ros.sensing.laser import Laser, Scan
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.robot import LaserSettings, Mount


def scan_of(rays=None, count=360, first=0.0, step=1.0, rest=math.inf):
    ranges = np.full(count, rest)
    for index, value in (rays or {}).items():
        ranges[index] = value
    return Scan(1.0, math.radians(first), math.radians(step), 0.0, 0.12, 3.5, ranges)


def blind_degrees(sweep):
    return [
        [round(math.degrees(side.middle)) % 360, round(2 * math.degrees(side.half_width))]
        for side in sweep[2]
    ]


@pytest.mark.parametrize(
    "rpy", [(0, 0, 0), (0, 0, 1.2), (math.pi, 0, 0), (math.pi, 0, -2), (0, math.pi, 0.5)]
)
def test_a_ray_is_placed_by_the_mount(rpy):
    laser = Laser(LaserSettings(mount=Mount(position=(0.1, -0.05, 0.2), rpy=rpy)))
    expected = Rotation.from_euler("xyz", rpy).apply([math.sqrt(3), 1, 0])[:2] + np.array([0.1, -0.05])
    np.testing.assert_allclose(laser.read(scan_of({30: 2.0})).points, [expected], atol=1e-12)


@pytest.mark.parametrize("value", [math.inf, math.nan, 0.0, -1.0, 0.05, 3.5, 65.0])
def test_a_ray_that_measures_nothing_is_no_obstacle(value):
    sweep = Laser(LaserSettings()).read(scan_of({0: value, 90: 1.0}))
    np.testing.assert_allclose(sweep.points, [[0, 1]], atol=1e-12)
    assert not sweep.blind_sides


def test_too_close_to_measure_is_an_obstacle_at_the_least_range():
    np.testing.assert_allclose(Laser(LaserSettings()).read(scan_of({0: -math.inf})).points, [[0.12, 0]])


def test_a_driver_that_gives_zero_for_an_empty_hall_sees_all_round():
    sweep = Laser(LaserSettings()).read(scan_of(rest=0.0))
    assert not len(sweep.points) and not sweep.blind_sides


def test_blind_sides_come_from_the_span_from_invalid_rays_and_from_the_settings():
    plain, invalid = Laser(LaserSettings()), scan_of(dict.fromkeys(range(61, 120), math.nan))
    assert blind_degrees(plain.read(scan_of(count=181, first=-90))) == [[180, 180]]
    assert blind_degrees(plain.read(scan_of(count=181, first=90, step=-1))) == [[180, 180]]
    assert blind_degrees(plain.read(invalid)) == [[90, 60]]
    assert not Laser(LaserSettings(nan_is_clear=True)).read(invalid).blind_sides
    masked = Laser(LaserSettings(blind=((2.62, -2.62), (0.9, 1.1)))).read(scan_of({180: 0.15, 57: 0.15}))
    assert blind_degrees(masked) == [[180, 60]] and not len(masked.points)


@pytest.mark.parametrize(
    "scan",
    [
        scan_of(rest=math.nan),
        scan_of(count=0),
        scan_of(count=30_000),
        scan_of(step=math.nan),
        scan_of()._replace(range_max=0.0),
        scan_of()._replace(time_increment=math.nan),
    ],
)
def test_a_scan_that_says_nothing_is_refused(scan):
    with pytest.raises(Invalid):
        Laser(LaserSettings()).read(scan)
