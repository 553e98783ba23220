"""The check on the tags' size, with robots that are fast or that drive far together."""

import numpy as np
import pytest

from relfc_ros.api import Law, load_scenario
from relfc_ros.simulation.swarm import Swarm

FIVE = {"r1": [1.2, 0], "r2": [0.4, 1.1], "r3": [-1, 0.7], "r4": [-1, -0.7], "r5": [0.4, -1.1]}
START = {"r1": [0.9, 0], "r2": [0.3, 0.8], "r3": [-0.7, 0.5], "r4": [-0.7, -0.5], "r5": [0.3, -0.8]}


def is_named(scenario, run=0):
    return any(key.startswith("TAG_SIZE") for key in Swarm(scenario, run).run().warnings)


@pytest.mark.parametrize("run", [3, 13, 16])
def test_late_readings_of_robots_that_set_off_fast_are_no_wrong_scale(run):
    assert not is_named(
        load_scenario("demo", {"simulation.duration": 3, "simulation.hardware": "typical"}), run
    )


@pytest.mark.parametrize("size", [1.6, 0.62])
def test_a_wrong_scale_is_found_on_such_robots(size):
    faults = [{"robot": f"r{n}", "kind": "range_scale", "at": 0, "size": size} for n in range(1, 11)]
    assert is_named(load_scenario("demo", {"simulation.duration": 8, "simulation.faults": faults}))


def test_odometry_that_parts_over_a_long_way_together_is_no_wrong_scale():
    class Chase(Law):
        def command(self, estimates, targets):
            if self.context.robot == "r1":
                return 10 * estimates[0] / np.linalg.norm(estimates[0])
            return self.context.gain * (estimates - targets).sum(axis=0)

    changes = {
        "formation": {"agents": FIVE, "start": START, "edges": "all", "leaders": ["r1", "r3", "r4"]},
        "control": {"law": Chase, "rate": 10, "heading": 0},
        "sensor": {"kind": "range_bearing", "range_sigma": 0.1, "bearing_sigma": 0.02, "frame": "body"},
        "simulation": {"duration": 18, "hardware": "typical", "start_sigma": 0.3},
    }
    assert not is_named(load_scenario("zhao7", changes))
