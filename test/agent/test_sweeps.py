"""Each ray's time and place, and the blobs in a sweep."""

import math

import numpy as np
import pytest
from scans import ANGLES, BOX, Robot, at, only, ranges_from

from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import Invalid


def spinning(time):
    """It stands for a second, and then drives on while it turns at a Burger's full rate."""
    return 0.1 * max(time - 1, 0) + 0j, 2.84 * max(time - 1, 0)


@pytest.mark.parametrize("delay", [0.01, 0.17])
@pytest.mark.parametrize("is_reversed", [True, False])
@pytest.mark.parametrize("stamps_the_end", [True, False])
def test_each_ray_is_placed_by_the_pose_at_its_own_time_however_the_driver_dates_it(
    stamps_the_end, is_reversed, delay
):
    robot, shares = Robot(spinning), np.arange(360) / 360
    for end in np.arange(0.5, 2.2, 0.2):
        places, yaws = map(np.array, zip(*map(spinning, end - 0.2 * (shares if is_reversed else 1 - shares))))
        ranges = ranges_from(places, ANGLES + yaws, BOX)
        scan = Scan(end - 0.2 * (not stamps_the_end), 0.0, math.radians(1), 0.2 / 360, 0.12, 3.5, ranges)
        sweep = robot.reader.take(scan, end + delay, end + delay)
        if end > 1.2:
            assert sweep.time == pytest.approx(end)
            assert sweep.points == pytest.approx(places + ranges * np.exp(1j * (ANGLES + yaws)), abs=0.005)


def test_a_turtlebots_laser_is_read_rightly_with_nothing_to_compare_it_with():
    """Its stamp is of the sweep's end, and its array begins with the newest ray."""
    scan = Scan(2.0, 0.0, math.radians(1), 0.2 / 360, 0.12, 3.5, only({0: 0.5, 270: 0.5}))
    sweep = Robot(spinning).reader.take(scan, 2.01, 2.01)
    expected = [
        place + at(0.5, angle) * np.exp(1j * yaw)
        for (place, yaw), angle in ((spinning(2), 0), (spinning(1.85), 270))
    ]
    assert sweep.points == pytest.approx(expected, abs=1e-6)


def test_a_repeated_or_late_scan_is_refused():
    robot = Robot()
    robot.sweep(1.0, BOX)
    with pytest.raises(Invalid, match="duplicate"):
        robot.sweep(1.0, BOX)
    with pytest.raises(Invalid, match="too late"):
        robot.reader.take(Scan(1.2, 0.0, 0.1, 0.0, 0.12, 3.5, only({})), 2.0, 2.0)


@pytest.mark.parametrize("place", [at(0.4, 100), at(1, 0), at(1.3, 200), at(2.9, 45.3)])
@pytest.mark.parametrize("box", [None, (3, 3)])
def test_a_post_is_one_blob_at_its_centre_even_across_the_ends_of_the_array(place, box):
    centres = Robot().sweep(1.0, box, [(place, 0.1)]).blobs.centres(0.1)
    assert centres[abs(centres) < 3] == pytest.approx([place], abs=0.02)


def test_rays_that_drop_out_do_not_split_a_blob():
    robot = Robot()
    ranges = robot.ranges(1.0, BOX, [(at(0.5, 30), 0.1)])
    ranges[[29, 30]] = 0.0
    assert robot.read(1.0, ranges).blobs.centres(0.1) == pytest.approx([at(0.5, 30)], abs=0.01)


def test_a_wall_and_a_post_that_is_half_hidden_are_no_blobs():
    posts = [(at(0.8, 90), 0.1), (at(1.2, 94), 0.1)]
    assert Robot().sweep(1.0, BOX, posts, 0.01).blobs.centres(0.1) == pytest.approx([at(0.8, 90)], abs=0.02)


def test_a_scan_of_noise_has_only_so_many_blobs():
    scan = Scan(
        1.0, 0.0, math.tau / 20_000, 0.0, 0.12, 3.5, np.random.default_rng(0).uniform(0.2, 3.4, 20_000)
    )
    assert 10 < len(Robot().reader.take(scan, 1.0, 1.0).blobs.faces) <= 80


def test_an_empty_sweep_has_no_blobs_and_reaches_everywhere():
    sweep = Robot().sweep(1.0)
    assert not len(sweep.blobs.faces) and sweep.reach(np.array([1j])).tolist() == [math.inf]
