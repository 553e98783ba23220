"""The invariants of invariants/watched_agent.py: that they are watched, and runs that press on them."""

import subprocess
import sys

import faulty
import numpy as np
import pytest
from trio import Trio


def test_an_agent_that_breaks_one_fails_the_test(monkeypatch):
    monkeypatch.setattr("relfc_ros.agent.safety.velocity_filter.shortened", lambda velocity, _: velocity)
    with pytest.raises(AssertionError, match="goes at"):
        Trio().run(1)


def test_they_are_watched_here_and_in_a_process_that_a_test_starts():
    assert "watched" in type(Trio().a).__qualname__
    script = "from relfc_ros.simulation.robot import Agent; print(Agent.__qualname__)"
    assert "watched" in subprocess.check_output([sys.executable, "-c", script], text=True)


def test_robots_that_sidestep_each_other_keep_their_speed_limit():
    """A sidestep adds to the wanted velocity, which is at the limit already."""
    trio, speeds = Trio(control={"max_speed": 0.25, "safe_distance": 0.5}), []
    trio.positions = {"a": np.array([3.0, 0]), "b": np.array([-1.0, 0]), "c": np.array([0.0, 2])}
    trio.run(20, lambda: speeds.extend(np.hypot(*step.command.velocity) for step in trio.steps.values()))
    assert max(speeds) == pytest.approx(0.25)
    assert trio.positions["b"] - trio.positions["a"] == pytest.approx([2, 0], abs=0.05)


@pytest.mark.parametrize("scenario", ["cold_start", "no_compass"])
def test_robots_with_no_radio_neither_search_nor_look_around(scenario):
    outcome = faulty.run(scenario, {"link.loss": 1, "simulation.duration": 4})
    assert 0 < outcome.last_command <= outcome.agents["r1"].plan.settings.safety.link_timeout + 1e-6
