"""Finds the robots in a bag's scans, by running agents on them that only estimate."""

import dataclasses
import heapq
from collections.abc import Iterable, Iterator

from relfc_ros.agent.agent import Agent
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.errors import RunError
from relfc_ros.logs.events import Event, Raw, Sensed
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan
from relfc_ros.sensing.sightings import SAME_TIME, Measurement
from relfc_ros.settings.kinds import merged

_LONGEST_DELAY = 0.3  # s of a recorder's, that is taken for the robot's own
_PAUSE = 5.0  # s without a message, which the agents skip
_ONLY_ESTIMATING = {
    "control": {"law": "none", "lag": 0.0, "agreement": False, "safe_distance": 0.0},
    "estimator": {"kind": "nrkf", "velocity": "odometry"},
    "safety": {"checks": False},
}


def plan_for_naming(scenario: Scenario, name: str) -> AgentPlan:
    plan = scenario.plan(name)
    return dataclasses.replace(plan, settings=merged(plan.settings, _ONLY_ESTIMATING))


class NamingSwarm:
    """A scenario's agents on a perfect radio. So each estimator that is compared gets the same sightings."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._period = scenario, scenario.settings.control.period
        self.agents = [Agent(plan_for_naming(scenario, name), 1) for name in scenario.names]
        self._waiting: list[tuple[float, int, int, Scan | Attitude | Measurement]] = []  # by arrival
        self._latest: dict[int, Measurement | None] = {}

    def sightings(self, events: Iterable[Event]) -> Iterator[Sensed]:
        """What each laser makes of the sorted events, not quite in order."""
        now = -float("inf")
        for number, event in enumerate(events):
            if isinstance(event, Raw | Sensed):
                now = event.time if event.time > now + _PAUSE else now
                while now < event.time - SAME_TIME:
                    yield from self._step(now)
                    now += self._period
                time, robot, message, delay = event
                arrival = time + min(max(delay or 0.0, 0.0), _LONGEST_DELAY)
                heapq.heappush(self._waiting, (arrival, number, robot, message._replace(stamp=time)))

    def _step(self, now: float) -> Iterator[Sensed]:
        while self._waiting and self._waiting[0][0] <= now + SAME_TIME:
            arrival, _, robot, message = heapq.heappop(self._waiting)
            if isinstance(message, Scan):
                self.agents[robot].receive_scan(message, arrival)
            elif isinstance(message, Attitude):
                self.agents[robot].receive_attitude(message, arrival)
            else:
                self.agents[robot].receive_measurement(message, arrival)
        broadcasts = [agent.step(now).broadcast for agent in self.agents]
        for robot, (agent, broadcast) in enumerate(zip(self.agents, broadcasts)):
            if agent.interlock.error:
                raise RunError(f"{agent.plan.name}'s agent failed on its scans:\n{agent.interlock.error}")
            for other in self._scenario.neighbours[robot]:
                self.agents[other].receive_broadcast(agent.plan.name, broadcast, now)
            scanner = agent.perception.scanner
            if scanner and scanner.named and scanner.named is not self._latest.get(robot):
                self._latest[robot] = scanner.named
                yield Sensed(scanner.named.stamp, robot, scanner.named)
