"""The agent grows by one class and one entry in a list, and its places, sensors and snapshot stay apart."""

import tracemalloc

import numpy as np
import pytest
from support import scenario_of
from trio import MOVING, Trio

from relfc_ros.agent import status
from relfc_ros.agent.agent import Agent
from relfc_ros.agent.behaviours.base import Behaviour
from relfc_ros.agent.broadcast import State
from relfc_ros.agent.safety import reasons
from relfc_ros.agent.safety.checks.base import Check
from relfc_ros.api import load_scenario
from relfc_ros.simulation.swarm import Swarm


class Bolt(Behaviour):
    def propose(self, world, permit, below):
        return below._replace(velocity=np.array([0.0, -50.0]))

    def figures(self, world):
        return {"bolting": "true"}


def test_a_new_behaviour_gets_the_limits_and_the_permit_for_nothing():
    trio = Trio()
    trio.run(0.1)
    trio.a.behaviours.append(Bolt(trio.a.plan))
    trio.run(1)
    assert trio.steps["a"].command.velocity == pytest.approx([0, -0.1])
    assert status.figures(trio.a, trio.time)["bolting"] == "true"
    trio.blind = {"a"}
    assert trio.run(1) == (State.BLIND, False)


def test_a_new_check_can_hold_a_robot():
    class Curfew(Check):
        def run(self, world):
            self.reason = reasons.UNDECIDED if 1001 < world.now < 1002 else None
            return []

    trio = Trio()
    trio.run(0.1)
    trio.a.monitor.checks.append(Curfew(trio.a.plan))
    assert [trio.run(seconds) for seconds in (0.5, 1, 1)] == [MOVING, (State.PAUSED, False), MOVING]


def test_a_permit_has_every_reason_and_the_gravest_state():
    trio = Trio(armed=False)
    trio.run(1)
    trio.blind, trio.apart = {"a"}, {"a"}
    trio.run(2)
    scope, state, given = trio.a.decision.permit
    assert (scope, state) == (reasons.Scope.STAND, State.DISARMED)
    assert given == (reasons.DISARMED, reasons.STALE_SENSING, reasons.CUT_OFF)


def test_an_error_in_the_first_stage_stops_the_robot_also_when_that_is_run_apart():
    trio = Trio()
    assert trio.run(1) == MOVING
    trio.a.perception.sense = lambda *_: 1 / 0
    step = trio.a.step(trio.time, trio.a.sense(trio.time))
    assert (step.broadcast.state, any(step.command.linear)) == (State.FAULT, False)
    assert "ZeroDivisionError" in str(trio.a.interlock.error)


@pytest.mark.parametrize("name", ["no_compass", "gusts", "cold_start"])
def test_later_steps_do_not_change_a_snapshot(name):
    swarm, kept = Swarm(load_scenario(name)), []
    for step in range(150):
        swarm.step()
        if step % 20 == 0:
            kept.append((world := swarm.robots[0].agent.world, repr(world)))
    assert all(repr(world) == text for world, text in kept)


def test_an_agents_memory_does_not_grow_with_the_swarm():
    def bytes_of_an_agent(count):
        scenario = scenario_of({"shape": "line", "count": count}, control={"law": "displacement"})
        Agent(scenario.plan("r1"), 1)  # fills the scenario's caches
        tracemalloc.start()
        agent = Agent(scenario.plan("r1"), 1)
        agent.step(1.0)
        size, _ = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return size

    assert bytes_of_an_agent(2000) < 1.1 * bytes_of_an_agent(50)


def test_each_sensor_has_a_channel_with_its_own_clock():
    trio = Trio(sensors={"first": {}, "second": {}})

    def second_sensor():
        trio.a.receive_measurement(trio.measurement("a")._replace(stamp=trio.time + 500, sensor=1), trio.time)

    assert trio.run(1, second_sensor) == MOVING
    assert [round(channel.clock.offset) for channel in trio.a.perception.channels.values()] == [0, -500]
    trio.blind = {"a"}
    assert trio.run(1, second_sensor) == MOVING and trio.error() < 1e-3
