"""Arming releases no motion that was stored up, and no robot trusts a start that it has left."""

import faulty
import numpy as np
import pytest
import yaml
from support import ROOT, scenario_of
from trio import PERIOD, Trio

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.broadcast import State
from relfc_ros.simulation.swarm import Swarm


def formed(armed=True):
    trio = Trio(armed, control={"max_speed": 1.0, "heading": 0.0})
    trio.positions = dict(zip("abc", trio.scenario.nominal.astype(float)))
    trio.run(1)
    return trio


def everyone(trio, command, *arguments):
    for agent in trio.agents.values():
        getattr(agent.steering, command)(*arguments)


def top_speed(trio, seconds):
    speeds = []
    trio.run(seconds, lambda: speeds.extend(np.hypot(*step.command.velocity) for step in trio.steps.values()))
    return max(speeds)


COMMANDS = {
    "turn": lambda trio: everyone(trio, "drive", [0, 0], 0.5, trio.time),
    "drive": lambda trio: everyone(trio, "drive", [0.3, 0], 0, trio.time),
    "scale": lambda trio: everyone(trio, "set_scale", 3),
    "shape": lambda trio: everyone(trio, "set_shape", "row"),
}


@pytest.mark.parametrize("command", COMMANDS)
@pytest.mark.parametrize("why", ["disarmed", "stopped"])
def test_commands_to_robots_that_may_not_move_do_nothing_when_they_are_armed_later(command, why):
    trio = formed(armed=why == "stopped")
    trio.stop(why == "stopped")
    trio.run(0.2)
    trio.run(6, lambda: COMMANDS[command](trio))
    trio.run(3)
    trio.stop(False)
    trio.arm()
    assert top_speed(trio, 3) < 0.01
    assert trio.states() == {State.ACTIVE}


def test_a_scale_that_overtakes_the_arming_still_counts():
    trio = formed(armed=False)
    everyone(trio, "set_scale", 1.5)
    trio.run(2 * PERIOD)
    trio.arm()
    trio.run(15)
    assert np.linalg.norm(trio.positions["b"] - trio.positions["a"]) == pytest.approx(3, abs=0.02)


@pytest.mark.parametrize("why", ["stop", "disarming", "blindness", "silence"])
def test_a_resize_pauses_while_the_swarm_stands_and_goes_on_no_faster(why):
    trio = formed()
    everyone(trio, "set_scale", 4)
    usual = top_speed(trio, 2)
    trio.stop(why == "stop")
    for agent in trio.agents.values():
        agent.arm(why not in ("stop", "disarming"))
    trio.blind, trio.mute = set("abc" * (why == "blindness")), set("abc" * (why == "silence"))
    trio.run(2)
    paused = trio.a.steering.reference.shares.copy()
    assert top_speed(trio, 30) == 0
    np.testing.assert_array_equal(trio.a.steering.reference.shares, paused)
    assert 1 < paused[0] < 2 and trio.steps["a"].broadcast.orders.is_changing
    trio.blind, trio.mute = set(), set()
    trio.stop(False)
    trio.arm()
    assert top_speed(trio, 40) < 1.3 * usual
    assert np.linalg.norm(trio.positions["b"] - trio.positions["a"]) == pytest.approx(8, abs=0.05)
    assert not trio.steps["a"].broadcast.orders.is_changing


def test_a_robot_that_stands_by_keeps_in_step_with_a_swarm_that_turns():
    trio = formed()
    trio.a.arm(False)
    trio.run(4, lambda: COMMANDS["turn"](trio))
    assert trio.a.steering.reference.heading == pytest.approx(
        trio.agents["b"].steering.reference.heading, abs=0.05
    )
    assert trio.a.steering.reference.heading > 1


@pytest.mark.parametrize("earlier", [False, True])
def test_neighbours_take_the_last_message_of_a_robot_that_was_just_steered(earlier):
    trio = formed()
    if earlier:
        trio.run(1, lambda: COMMANDS["drive"](trio))
    trio.a.steering.drive([0.1, 0], 0, trio.time + 0.02)
    last, b = trio.a.shut_down(trio.time + 0.03).broadcast, trio.agents["b"]
    b.receive_broadcast("a", last, trio.time + 0.03)
    b.step(trio.time + PERIOD)
    assert not b.inbox.dropped and b.world.neighbours[0].state == State.SHUTDOWN


def half_turned(base, interrupt, changes):
    """The swarm turns by half, `interrupt(r1)` strikes, and r1 is armed. Returns its later steps."""
    moves = [{"at": 5, "turn_rate": np.pi / 60}, {"at": 65, "turn_rate": 0}]
    sections = faulty.sections_of(base, {"manoeuvre": moves, "simulation.duration": 90, **changes})
    scenario = scenario_of(**sections)
    swarm = Swarm(scenario, 0)
    start, period, seen = swarm.environment.now, scenario.settings.control.period, []

    def watch(moment):
        step, robot = round((moment.time - start) / period), swarm.robots[0]
        if step == round(70 / period):
            interrupt(robot)
        elif step == round(71 / period):
            robot.agent.arm(True)
        elif step > round(71 / period):
            places = swarm.environment.world.positions
            truth = places[[scenario.names.index(name) for name in robot.agent.plan.neighbours]] - places[0]
            seen.append((moment.steps[0], truth))

    swarm.run(watch)
    return seen


def break_once(robot):
    """The simulator ends a run at an internal error, so the robot is armed again before it looks."""
    robot.agent.perception.sense = lambda *_: 1 / 0
    robot.agent.step(robot.agent.world.now)
    assert "ZeroDivisionError" in str(robot.agent.interlock.error)
    robot.agent.arm(True)


def restart(robot):
    robot.agent = Agent(robot.agent.plan, boot_id=99)


ARUCO = yaml.safe_load((ROOT / "test/compatibility/v1/config/examples/aruco.yaml").read_text())
TRUSTING = {
    "formation.start": faulty.LAB["formation"]["agents"],
    "estimator.initial_sigma": 0.1,
    "simulation.start_sigma": 0.02,
}
RANGES = {"sensor.kind": "range", "sensor.bearing_sigma": None, "estimator.kind": "nrkf"}
# A camera that is silent when it sees nobody would leave the swarm blind, and it would never turn.
TYPICAL = {
    "simulation.hardware": "typical",
    "simulation.facing_centre": True,
    "simulation.silent_when_empty": False,
}
SWARMS = {
    "the first ArUco example": (ARUCO, TYPICAL),
    "narrow cameras": (faulty.LAB, TRUSTING | {"sensor.field_of_view": 1.08, "control.drive": "holonomic"}),
    "ranges": (faulty.LAB, TRUSTING | RANGES),
}


@pytest.mark.parametrize("interrupt", [break_once, restart])
@pytest.mark.parametrize("swarm", SWARMS)
def test_after_a_fault_or_a_restart_a_robot_claims_no_more_than_it_knows(interrupt, swarm):
    base, changes = SWARMS[swarm]
    seen = half_turned(base, interrupt, {"control.heading": 0.0} | changes)
    assert seen[0][1].mean(axis=0) @ [1, 1] < -1, "the swarm has turned"
    for step, truth in seen:
        errors = np.linalg.norm(step.estimate.positions - truth, axis=1)
        claims = np.sqrt(np.trace(step.estimate.covariances, axis1=1, axis2=2))
        # Typical hardware's lasting errors put a robot 0.4 m beyond its claims. A stale start is 4 m off.
        assert (errors < 0.5 + 4 * claims).all()
    assert np.linalg.norm(seen[-1][1] - seen[0][1], axis=1).max() < 0.4


def test_a_robot_that_restarts_after_a_turn_takes_the_swarms_heading():
    trio = formed()
    trio.run(2, lambda: COMMANDS["turn"](trio))
    trio.run(8)
    trio.restart("a")
    trio.run(1)
    assert trio.agents["a"].steering.reference.heading == pytest.approx(
        trio.agents["b"].steering.reference.heading, abs=0.01
    )
