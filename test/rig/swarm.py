"""What both drivers share: a scenario's robots in a world, and the measures of them."""

import math

import numpy as np

from relfc_ros.api import load_scenario
from rig.feeds import Feed
from rig.hardware import Hardware
from rig.measures import formation_error
from rig.model import TIME_STEP
from rig.world import World

EPOCH = 1000.0  # s on the agents' clocks when the world starts, since a stamp of zero means "unknown"
SCATTER = 0.5  # m


def _scatter(places, random):
    """The least formed of several draws, since one may be the shape itself, shifted or turned."""
    angles = random.uniform(0, math.tau, (8, len(places)))
    draws = places + SCATTER * np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    return max(draws, key=lambda draw: formation_error(draw, places))


class Swarm:
    """`hardware` is by default typical. `starts` is name -> (x, y); any other robot starts near its place.

    Of the scenario it takes only the names, the shape and the control rate: all else is the hardware's.
    `changes` replace the file's settings.
    """

    def __init__(self, path, hardware=None, starts=None, obstacles="", changes=None):
        self.path, self.scenario = path, load_scenario(path, changes)
        self.names = tuple(self.scenario.names)
        self.places = np.array(self.scenario.nominal)
        hardware = hardware or Hardware.typical(self.names)
        scattered = _scatter(self.places, hardware.random("starts"))
        self.world = World(dict(zip(self.names, scattered)) | (starts or {}), hardware, obstacles)
        self._feeds = {name: Feed(self.world, name) for name in self.names}
        self._period = 1 / self.scenario.settings.control.rate
        self._periods = 0

    @property
    def now(self):
        """The time on the agents' clocks."""
        return EPOCH + self.world.time

    @property
    def wheel_travel(self):
        return self.world.wheel_travel

    @property
    def contacts(self):
        return self.world.contacts

    def positions(self):
        return self.world.poses()[:, :2]

    def centre(self):
        return self.positions().mean(axis=0)

    def formation_error(self):
        return formation_error(self.positions(), self.places)

    def cover_cameras(self):
        self.world.hardware = self.world.hardware.override(is_covered=True)

    def run(self, seconds, each=None):
        """Let this much of the world's time pass, calling `each()` before every control period."""
        for _ in range(round(seconds / self._period)):
            if each:
                each()
            self._run_period()

    def until_formed(self, limit=0.1, within=60):
        """Run until the formation error is under `limit`, and return how long that took."""
        began = self.world.time
        while (error := self.formation_error()) >= limit:
            assert self.world.time - began < within, f"the formation error is still {error:.3f} m"
            self._run_period()
        return self.world.time - began

    def _run_period(self):
        self._periods += 1
        while self.world.time < self._periods * self._period - TIME_STEP / 2:
            self._step()

    def _step(self):
        self.world.step()
        for name, feed in self._feeds.items():
            if odometry := feed.odometry():
                self._send_odometry(name, odometry)
            if reading := feed.reading():
                self._send_reading(name, reading)

    def _send_odometry(self, name, odometry):
        raise NotImplementedError

    def _send_reading(self, name, reading):
        raise NotImplementedError
