"""A made-up run of wheeled robots, whose tables a test can spoil. It uses nothing of the simulator."""

import numpy as np
from log_support import write_csv

NAMES = np.array(["r1", "r2", "r3", "r4"])
STEP = 0.25  # s


class Run:
    """Each table is a dict of columns. The sightings and the odometry are in the body frame."""

    def __init__(self, seed=0, duration=30, sensor="range_bearing"):
        random, count = np.random.default_rng(seed), len(NAMES)
        times = np.arange(0, duration, STEP)[:, None]
        speeds = 0.2 + 0.08 * np.sin(0.3 * times + random.uniform(0, 6, count))
        rates = random.choice([-0.2, 0.2], count) + 0.25 * np.sin(0.4 * times + random.uniform(0, 6, count))
        yaws = random.uniform(-3, 3, count) + STEP * (np.cumsum(rates, axis=0) - rates)
        velocities = speeds * np.exp(1j * (yaws + rates * STEP / 2))
        places = np.array([0, 4, 4 + 4j, 4j]) + STEP * (np.cumsum(velocities, axis=0) - velocities)
        self.start = {name: [place.real, place.imag] for name, place in zip(NAMES, places[0].tolist())}
        each = {"time": np.repeat(times, count), "agent": np.tile(NAMES, len(times))}
        wrapped = np.angle(np.exp(1j * yaws))
        self.truth = each | {"x": places.real.ravel(), "y": places.imag.ravel(), "heading": wrapped.flatten()}
        self.odometry = each | {"vx": speeds.ravel(), "vy": 0 * speeds.ravel(), "turn_rate": rates.ravel()}
        self.odometry["heading"] = wrapped.flatten()
        self.velocities = velocities.ravel()  # in the common frame
        observers, targets = np.nonzero(~np.eye(count, dtype=bool))
        self.vectors = (places[:, targets] - places[:, observers]).ravel()  # of the sightings, likewise
        self.yaws = wrapped[:, observers].ravel()
        self.measurements = {
            "time": np.repeat(times, len(targets)),
            "agent": np.tile(NAMES[observers], len(times)),
            "neighbour": np.tile(NAMES[targets], len(times)),
        }
        ranges = abs(self.vectors) + random.normal(0, 0.1 if "range" in sensor else 0.05, len(self.yaws))
        errors = random.normal(0, 0.05 if "range" in sensor else 0.05 / abs(self.vectors), len(self.yaws))
        seen = ranges * np.exp(1j * (np.angle(self.vectors) - self.yaws + errors))
        columns = {"x": seen.real, "y": seen.imag} if sensor == "position" else {"range": ranges}
        self.measurements |= columns | ({"bearing": np.angle(seen)} if sensor == "range_bearing" else {})
        self.inputs = None

    def change(self, table, column, function, robot=None):
        """Apply a function to one column, for one robot or for all."""
        columns = getattr(self, table)
        columns[column] = np.where(
            (columns["agent"] == robot) | (robot is None), function(columns[column]), columns[column]
        )

    def give_inputs(self, velocities):
        """Replace the odometry by inputs.csv, and put the headings with the sightings."""
        each = {key: self.odometry[key] for key in ("time", "agent")}
        self.inputs, self.odometry = each | {"vx": velocities.real, "vy": velocities.imag}, None
        self.measurements["heading"] = self.yaws

    def write(self, folder, has_truth=True):
        tables = {
            name: getattr(self, name)
            for name in ("measurements", "odometry", "inputs", *["truth"] * has_truth)
        }
        rows = {
            name: [list(own), *zip(*(each.tolist() for each in own.values()))]
            for name, own in tables.items()
            if own
        }
        return write_csv(folder, **rows)
