"""When a robot parks, and when it drives again."""

import numpy as np
import pytest

from relfc_ros.control.demands import Demand
from relfc_ros.control.parking import Parking
from relfc_ros.settings.robot import ControlSettings
from relfc_ros.settings.robot_settings import RobotSettings


def parking_of(**control):
    settings = RobotSettings(control=ControlSettings(rate=10, **control))
    return Parking(settings.control, settings.turns_to_drive)


class Bay:
    def __init__(self, **control):
        self.parking, self.now = parking_of(**control), 0.0

    def hold(self, distance, seconds, gain=1.0, resolution=0.01):
        """Stay this far from the place, and return whether the robot is parked at the end."""
        error = np.array([distance, 0.0])
        for _ in range(round(10 * seconds)):
            self.now += 0.1
            is_parked = self.parking.update(self.now, Demand(gain * error, error), resolution)
        return is_parked


@pytest.mark.parametrize(
    ("control", "expected"),
    [
        ({}, False),
        ({"tolerance": 0.05}, True),
        ({"drive": "differential"}, True),
        ({"drive": "differential", "tolerance": 0}, False),
    ],
)
def test_by_default_only_a_differential_base_parks(control, expected):
    assert Bay(**control).parking.is_enabled is expected


def test_it_parks_after_two_seconds_and_resumes_beyond_three_tolerances():
    bay = Bay(tolerance=0.05)
    assert not bay.hold(0.04, 1.9)
    assert bay.hold(0.04, 0.3)
    assert bay.hold(0.14, 30)
    assert not bay.hold(0.16, 2)
    assert not bay.hold(0.06, 4)


def test_one_bad_estimate_does_not_wake_it():
    bay = Bay(tolerance=0.05)
    bay.hold(0.0, 3)
    assert bay.hold(0.5, 0.1)


def test_it_parks_near_its_place_when_driving_gets_it_no_nearer():
    assert Bay(drive="differential").hold(0.1, 9)
    assert not Bay(drive="differential").hold(0.4, 60)
    assert not Bay(drive="differential").hold(0.1, 20, gain=0.02)  # it is only slow


def test_it_stays_parked_for_an_error_that_its_estimates_cannot_resolve():
    bay = Bay(drive="differential")
    bay.hold(0.0, 3)
    assert bay.hold(0.2, 5, resolution=0.15)
    assert not bay.hold(0.2, 0.1, resolution=0.01)


def test_a_robot_that_gave_up_tries_again_once_a_neighbour_has_changed_places():
    parking = parking_of(drive="differential")
    demand = Demand(np.array([0.2, 0.0]), np.array([0.15, 0.0]))
    for step in range(100):
        parking.update(step / 10, demand, 0.01, [[1.0, 0.0]])
    assert parking.update(10.0, demand, 0.01, [[1.0, 0.4]])
    assert not parking.update(10.1, demand, 0.01, [[1.0, 0.6]])
