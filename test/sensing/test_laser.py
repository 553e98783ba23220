"""From a LaserScan to points and blind sides."""

import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from relfc_ros.sensing.laser import Laser, Scan
from relfc_ros.sensing.planar import as_vectors
from relfc_ros.sensing.sightings import Invalid
from relfc_ros.settings.robot import LaserSettings, Mount


def scan_of(rays=None, count=360, first=0.0, step=1.0, rest=math.inf):
    ranges = np.full(count, rest)
    for index, value in (rays or {}).items():
        ranges[index] = value
    return Scan(1.0, math.radians(first), math.radians(step), 0.0, 0.12, 3.5, ranges)


def blind_degrees(returns):
    return [
        [round(math.degrees(side.middle)) % 360, round(2 * math.degrees(side.half_width))]
        for side in returns.blind_sides
    ]


def points(returns):
    return as_vectors(returns.mount + returns.vectors)


@pytest.mark.parametrize(
    "rpy", [(0, 0, 0), (0, 0, 1.2), (math.pi, 0, 0), (math.pi, 0, -2), (0, math.pi, 0.5)]
)
def test_a_ray_is_placed_by_the_mount(rpy):
    laser = Laser(LaserSettings(mount=Mount(position=(0.1, -0.05, 0.2), rpy=rpy)))
    expected = Rotation.from_euler("xyz", rpy).apply([math.sqrt(3), 1, 0])[:2] + np.array([0.1, -0.05])
    np.testing.assert_allclose(points(laser.read(scan_of({30: 2.0}))), [expected], atol=1e-12)


@pytest.mark.parametrize("value", [math.inf, math.nan, 0.0, -1.0, 0.05, 3.5, 65.0])
def test_a_ray_that_measures_nothing_is_no_obstacle(value):
    sweep = Laser(LaserSettings()).read(scan_of({0: value, 90: 1.0}))
    np.testing.assert_allclose(points(sweep), [[0, 1]], atol=1e-12)
    assert not sweep.blind_sides


def test_too_close_to_measure_is_an_obstacle_at_the_least_range():
    np.testing.assert_allclose(points(Laser(LaserSettings()).read(scan_of({0: -math.inf}))), [[0.12, 0]])


@pytest.mark.parametrize("too_close", [0.0, math.nan, math.inf])
@pytest.mark.parametrize("direction", [0, 100])
def test_a_wall_that_is_too_close_is_seen_whatever_the_driver_gives_for_it(too_close, direction):
    ranges = {angle: 0.09 / math.cos(math.radians(angle)) for angle in range(-85, 86)}
    rays = {(angle + direction) % 360: r if r > 0.12 else too_close for angle, r in ranges.items()}
    vectors = Laser(LaserSettings(nan_is_clear=True)).read(scan_of(rays, rest=too_close)).vectors
    ahead = vectors[abs(np.angle(vectors) - math.radians(direction)).argmin()]
    assert len(vectors) == len(rays) and abs(ahead) == pytest.approx(0.09, abs=0.005)


@pytest.mark.parametrize(
    "rays", [{0: 0.15, 90: 0.15}, dict.fromkeys(range(20), 0.15)], ids=["strays", "a post"]
)
def test_the_space_between_near_returns_is_not_always_filled(rays):
    assert len(Laser(LaserSettings()).read(scan_of(rays)).vectors) == len(rays)


def test_the_empty_rays_that_ld08_driver_cuts_off_are_clear_and_keep_their_share_of_the_turn():
    scan = scan_of({0: 2.0, 179: 3.0}, count=180, first=90, rest=math.nan)._replace(time_increment=0.2 / 180)
    returns = Laser(LaserSettings()).read(scan._replace(range_min=0.0, range_max=100.0))
    assert not returns.blind_sides and returns.duration == pytest.approx(0.2)
    assert returns.shares == pytest.approx([90 / 360, 269 / 360], abs=0.003)


@pytest.mark.parametrize(("first", "rays"), [(-90, {0: 2.0}), (0, {5: 2.0}), (0, {0: 2.0})])
def test_a_narrow_laser_is_not_taken_for_that_driver(first, rays):
    laser = Laser(LaserSettings(nan_is_clear=True))
    for each in (rays, {0: 2.0}):
        assert blind_degrees(laser.read(scan_of(each, 181, first, rest=math.nan))) == [
            [(first + 270) % 360, 180]
        ]


def test_a_driver_that_gives_zero_for_an_empty_hall_sees_all_round():
    sweep = Laser(LaserSettings()).read(scan_of(rest=0.0))
    assert not len(sweep.vectors) and not sweep.blind_sides


def test_blind_sides_come_from_the_span_from_invalid_rays_and_from_the_settings():
    plain, invalid = Laser(LaserSettings()), scan_of(dict.fromkeys(range(61, 120), math.nan))
    assert blind_degrees(plain.read(scan_of(count=181, first=-90))) == [[180, 180]]
    assert blind_degrees(plain.read(scan_of(count=181, first=90, step=-1))) == [[180, 180]]
    assert blind_degrees(plain.read(invalid)) == [[90, 60]]
    assert not Laser(LaserSettings(nan_is_clear=True)).read(invalid).blind_sides
    masked = Laser(LaserSettings(blind=((2.62, -2.62), (0.9, 1.1)))).read(scan_of({180: 0.15, 57: 0.15}))
    assert blind_degrees(masked) == [[180, 60]] and not len(masked.vectors)


@pytest.mark.parametrize(
    "scan",
    [
        scan_of(rest=math.nan),
        scan_of(count=0),
        scan_of(count=30_000),
        scan_of(step=math.nan),
        scan_of(step=0),
        scan_of()._replace(range_max=0.0),
        scan_of()._replace(time_increment=math.nan),
    ],
)
def test_a_scan_that_says_nothing_is_refused(scan):
    with pytest.raises(Invalid):
        Laser(LaserSettings()).read(scan)
