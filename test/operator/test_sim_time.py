"""The operator's commands beside a simulator that is slow, fast, paused or reset."""

import json
import time

import pytest
from lab import Lab
from live import latest

from relfc_ros.agent.broadcast import State
from relfc_ros.operator.clock_view import ClockView
from relfc_ros.sensing.swarm_time import SwarmTime

PAIR = {"agents": {"a": [0, 0], "b": [2, 0]}}
FLAG = "--use-sim-time"


def live(test):
    return pytest.mark.ros(pytest.mark.slow(pytest.mark.wall_clock(test)))


class SimulatedLab(Lab):
    """Two armed robots whose manoeuvre is `way` m long, and a /clock at `speed` times real time."""

    def __init__(self, ros, start, folder, speed, way=0.5, on_real_time=""):
        from rclpy.clock import Clock, ClockType
        from rclpy.parameter import Parameter
        from rosgraph_msgs.msg import Clock as ClockMessage

        from relfc_ros.msg import ControlInput
        from relfc_ros.nodes.formation_agent import FormationAgent

        super().__init__(
            ros,
            start,
            folder,
            PAIR,
            control={"law": "displacement", "rate": 5, "max_speed": 1},
            safety={"checks": False},  # the sensors' readings never change
            manoeuvre=[{"at": 0, "velocity": [0.5, 0]}, {"at": way / 0.5, "velocity": [0, 0]}],
        )
        self.speed, self.now, self._ticked = speed, 100.0, time.monotonic()
        self._clock = ros.node.create_publisher(ClockMessage, "/clock", 1)
        self._timer = ros.node.create_timer(0.02, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))
        ros.node.set_parameters([Parameter("use_sim_time", value=True)])
        for name in "ab":
            values = {"plan": self.scenario.plan(name).to_json(), "armed": True}
            values["use_sim_time"] = name not in on_real_time
            parameters = [Parameter(key, value=value) for key, value in values.items()]
            ros.add(FormationAgent(namespace=name, parameter_overrides=parameters))
            self.sensor(name)
            self.base(name)
        self.sent = ros.collect(ControlInput, "/a/control_input", latest())

    def _tick(self):
        """A busy machine slows it down, as it would a simulator."""
        from relfc_ros.nodes.support.running import stamp

        before, self._ticked = self._ticked, time.monotonic()
        self.now += min(self.speed * (self._ticked - before), 0.1)
        self._clock.publish(self._clock.msg_type(clock=stamp(self.now)))

    def end_clock(self):
        self._timer.cancel()
        self.ros.node.destroy_publisher(self._clock)

    def reach(self, state):
        self.ros.wait_for(lambda: self.sent and self.sent[-1].state == state, state.name)

    def until_moving(self):
        self.ros.wait_for(lambda: self.sent and self.sent[-1].velocity[0] > 0.4, "the robots to move")

    def way(self):
        """How far robot a has gone, once it rests."""
        self.ros.wait_for(lambda: abs(self.sent[-1].velocity[0]) < 0.01, "the robots to rest")
        return self.sent[-1].travelled[0]

    def findings(self, *flags):
        printed = self.run("doctor", self.path, "--json", "--timeout", 3, *flags)[1]
        return {each["code"]: each for each in json.loads(printed)["findings"] if each["is_fault"]}


@live
@pytest.mark.parametrize(("speed", "way", "flags"), [(0.3, 0.5, []), (3, 1.5, [FLAG])])
def test_a_manoeuvre_goes_its_whole_way_at_any_speed(ros, start, tmp_path, speed, way, flags):
    lab = SimulatedLab(ros, start, tmp_path, speed, way)
    lab.reach(State.ACTIVE)
    assert lab.run("steer", lab.path, *flags)[0] == 0
    assert lab.way() == pytest.approx(way, abs=0.15)  # a step is 0.1 m


@live
def test_a_manoeuvre_waits_through_a_pause_and_ends_at_a_reset(ros, start, tmp_path):
    lab = SimulatedLab(ros, start, tmp_path, 2, way=100)
    steering = start("steer", lab.path, FLAG)
    lab.until_moving()
    lab.speed = 0
    ros.wait_for(lambda: "/clock is paused, and the manoeuvre waits" in steering.stderr, "the notice")
    lab.speed, before = 2, lab.sent[-1].travelled[0]
    ros.wait_for(lambda: lab.sent[-1].travelled[0] > before + 1, "the manoeuvre to go on")
    lab.now = 1.0
    status, _, said = lab.finish(steering)
    assert status == 1 and "time went back" in said


@live
def test_a_stop_is_confirmed_while_the_clock_is_paused(ros, start, tmp_path):
    lab = SimulatedLab(ros, start, tmp_path, 1)
    lab.reach(State.ACTIVE)
    lab.speed = 0
    assert lab.run("stop", lab.path)[:2] == (0, "Stopped: a, b\n")
    lab.speed, steps = 1, len(lab.sent)
    ros.wait_for(lambda: len(lab.sent) > steps, "the next step")
    assert lab.sent[steps].state == State.STOPPED


@live
def test_without_a_clock_a_stop_works_and_the_other_commands_say_why_they_do_not(ros, start, tmp_path):
    lab = SimulatedLab(ros, start, tmp_path, 1)
    lab.end_clock()
    (finding,) = lab.findings().values()
    assert finding["robots"] == ["a", "b"] and "nothing publishes /clock" in finding["problem"]
    status, _, said = lab.run("arm", lab.path, FLAG, "--timeout", 3)
    assert status == 1 and "nothing publishes /clock" in said and "may be armed" in said
    assert lab.run("stop", FLAG)[:2] == (0, "Stopped: a, b\n")


@live
def test_an_agent_that_does_not_follow_the_clock_is_named(ros, start, tmp_path):
    lab = SimulatedLab(ros, start, tmp_path, 1, on_real_time="b")
    findings = lab.findings(FLAG)
    assert findings["real_time"]["robots"] == ["b"] and "chrony" not in str(findings)
    status, _, said = lab.run("steer", lab.path, "--timeout", 5)
    assert status == 1 and "not followed by b" in said


@pytest.mark.parametrize(
    ("view", "is_shared"),
    [
        (ClockView(), True),
        (ClockView(is_published=True, followers=frozenset("ab")), True),
        (ClockView(is_published=True, followers=frozenset("a")), False),
        (ClockView(is_published=True, followers=None), False),
        (ClockView(is_asked_for=True, is_published=True, followers=None), False),
        (ClockView(is_asked_for=True), False),
    ],
)
def test_time_counts_as_shared_only_once_the_clocks_followers_are_known(view, is_shared):
    assert view.is_shared_by("ab") == is_shared


def test_the_swarms_time_needs_no_agreement_between_clocks_and_outlives_a_restart():
    swarm = SwarmTime()
    for robot, boot_id, stamp in [("a", 1, 50), ("b", 1, 9e8), ("a", 1, 51), ("a", 2, 7), ("a", 2, 9)]:
        swarm.note((robot, boot_id), stamp)
    assert (swarm.elapsed, swarm.has_gone_back) == (3, False)


def test_the_swarms_time_runs_on_after_one_clock_has_leapt_and_fallen_silent():
    swarm = SwarmTime()
    for clock, stamp in [("a", 0), ("b", 0), ("a", 3600), ("b", 1), ("b", 2), ("b", 3)]:
        swarm.note(clock, stamp)
    assert (swarm.elapsed, swarm.has_gone_back) == (3602, False)
