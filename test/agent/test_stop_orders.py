"""Stops, clears and arming in random orders, among restarts and a network that does its worst.

Beside each robot's record runs a plain one, of sets of stops, which is the independent answer.
RELFC_STOP_SEQUENCES sets how many seeded sequences are tried.
"""

import itertools
import os
import random
from collections import Counter
from functools import partial

from relfc_ros.agent.safety.interlock import Interlock
from relfc_ros.agent.swarm.stops import StopRecord

SEQUENCES = int(os.environ.get("RELFC_STOP_SEQUENCES", "1500"))
EVENTS = {
    "stop": 2,
    "clear": 2,
    "clear_by_bool": 1,
    "arm": 3,
    "restart": 1,
    "partition": 2,
    "talk": 5,
    "wait": 9,
}


class Robot:
    """A stop is known here by the tick at which a robot latched it."""

    def __init__(self, name, boot_id):
        self.record = StopRecord(name, boot_id)
        self.interlock = Interlock(self.record, armed=False)
        self.known, self.released = frozenset(), frozenset()
        self.cleared_when_armed = None

    @property
    def may_move(self):
        return not self.interlock.reasons()

    def tell(self):
        return self.record.stops, self.known, self.released

    def learn(self, stops, known, released):
        self.record.merge(stops)
        self.known, self.released = self.known | known, self.released | released


class World:
    def __init__(self, seed):
        self.random, self.ticks = random.Random(seed), itertools.count(1)
        self.robots = [Robot(f"r{number}", 0) for number in range(self.random.randint(2, 5))]
        self.sides = [0] * len(self.robots)  # the operator is on side 0
        self.under_way = []  # each a receiver's number, and what to do to it
        self.named = set()  # by any clear
        self.last_clear = 0

    def send(self, deliver, side=0):
        """To each robot, it is lost, sent once, or sent twice."""
        for number in range(len(self.robots)):
            if self.sides[number] == side:
                self.under_way += [(number, deliver)] * self.random.choice([0, 1, 1, 1, 2])

    def wait(self):
        """Some of what is under way arrives, in any order, and even across a partition that came since."""
        self.random.shuffle(self.under_way)
        for _ in range(min(self.random.randint(1, 8), len(self.under_way))):
            number, deliver = self.under_way.pop()
            deliver(self.robots[number])
            self.check(self.robots[number])

    def stop(self):
        def latch(robot):
            tick = next(self.ticks)
            robot.record.obey(True, 10.0 * tick)
            robot.known |= {tick}

        self.send(latch)

    def clear(self):
        """As `relfc stop --clear` does: it names the stops of the robots that it hears."""
        self.last_clear = next(self.ticks)
        for robot in self.in_reach():
            clear = [stop.as_cleared for stop in robot.record.stops]
            self.named |= robot.known
            self.send(partial(Robot.learn, stops=clear, known=robot.known, released=robot.known))

    def clear_by_bool(self):
        """A Bool names nothing, so this clear is issued where and when it arrives."""
        self.last_clear = next(self.ticks)
        for robot in self.in_reach():
            robot.record.obey(False, 10.0 * self.last_clear)
            robot.released = robot.known
            self.named |= robot.known

    def arm(self):
        def arm(robot):
            robot.interlock.arm(True)
            robot.cleared_when_armed = robot.released
            assert robot.may_move == (robot.known == robot.released), "arming works once all is clear"

        self.send(arm)

    def restart(self):
        number = self.random.randrange(len(self.robots))
        self.robots[number] = Robot(f"r{number}", next(self.ticks))

    def partition(self):
        parts = self.random.randint(1, 3)
        self.sides = [self.random.randrange(parts) for _ in self.robots]

    def talk(self):
        """A robot's record and its `control_input` travel apart."""
        number = self.random.randrange(len(self.robots))
        told, version = self.robots[number].tell(), self.robots[number].record.version
        self.send(lambda robot: robot.learn(*told), self.sides[number])
        self.send(lambda robot: robot.interlock.compare(version), self.sides[number])

    def in_reach(self):
        return [
            robot for robot, side in zip(self.robots, self.sides) if not side and self.random.random() < 0.8
        ]

    def check(self, robot):
        is_stopped = robot.interlock.stopped
        assert is_stopped or not robot.known - self.named, "a stop that nobody cleared stays"
        assert is_stopped or max(robot.known, default=0) <= self.last_clear, "a clear releases no later stop"
        assert is_stopped == (robot.known != robot.released), "a clear releases what it names, and no more"
        if robot.may_move:
            is_armed_since = robot.cleared_when_armed is not None and robot.known <= robot.cleared_when_armed
            assert is_armed_since, "a robot moves only if it was armed after the clear of every stop it knows"

    def connect(self):
        """The robots form a chain, and talk along it. All that was delayed comes too."""
        while self.under_way:
            self.wait()
        chain = self.random.sample(self.robots, len(self.robots))
        for sender, receiver in itertools.pairwise(chain + chain[-2::-1]):
            receiver.learn(*sender.tell())
            self.check(receiver)


def play(seed):
    """Returns how the sequence ended."""
    world = World(seed)
    for event in world.random.choices(list(EVENTS), list(EVENTS.values()), k=world.random.randint(5, 60)):
        getattr(world, event)()
        for robot in world.robots:
            world.check(robot)
    world.connect()
    known = frozenset().union(*(robot.known for robot in world.robots))
    if known - world.named:
        assert all(robot.interlock.stopped for robot in world.robots), "a stop reaches every connected robot"
        return "stopped"
    return "moving after a stop" if known and any(robot.may_move for robot in world.robots) else "other"


def test_no_order_of_events_loses_a_stop_or_moves_a_robot_after_one():
    endings = Counter()
    for seed in range(SEQUENCES):
        try:
            endings[play(seed)] += 1
        except AssertionError as error:
            raise AssertionError(f"seed {seed}") from error
    print(dict(endings))
    assert min(endings["stopped"], endings["moving after a stop"]) > 0.02 * SEQUENCES
