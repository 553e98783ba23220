"""Plays a manoeuvre to running robots by their own clocks, so that a simulator's speed cannot matter."""

import time
from collections.abc import Callable, Sequence

from relfc_ros.agent.broadcast import State
from relfc_ros.control.script import Script
from relfc_ros.errors import RunError
from relfc_ros.navigation.goals import Goal
from relfc_ros.navigation.trip import Outcome, Trip
from relfc_ros.nodes.support.planner_link import PlannerLink
from relfc_ros.nodes.support.running import spin_until
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.operator.clock_view import USE_SIM_TIME
from relfc_ros.operator.operator_node import RollCall
from relfc_ros.operator.sim_clock import SimClock
from relfc_ros.operator.steering_publisher import PERIOD, SteeringPublisher
from relfc_ros.sensing.swarm_time import SwarmTime
from relfc_ros.settings.schema import Settings

_SHORTEST_STEP = 0.02  # s of the robots' time between commands, however high their rate


class ManoeuvrePlayer:
    """Call `find_robots`, and then `play`.

    `timeout` is how long to wait for robots, at the start and if they fall silent. `tell` is given each
    notice for the user. Goals and doors need a `link`.
    """

    def __init__(
        self,
        node: SwarmNode,
        settings: Settings,
        timeout: float,
        use_sim_time: bool,
        tell: Callable[[str], None],
        link: PlannerLink | None,
    ) -> None:
        self._node, self._settings, self._timeout, self._tell = node, settings, timeout, tell
        self._publisher = SteeringPublisher(node, with_calls=True)
        self._roll = RollCall(node, settings.formation.names)
        self._clock = SimClock(node, use_sim_time)
        self._lifetime = settings.timeout(settings.safety.command_timeout)  # of a velocity, in s
        self._told: set[str] = set()
        self._link = link
        self._trip: Trip | None = None  # to the last goal

    def find_robots(self) -> RollCall:
        """Wait until all of them listen and have answered, or for the timeout."""
        roll, is_late = self._roll, self._clock.deadline(self._timeout)

        def is_ready() -> bool:
            roll.clock = clock = self._clock.look()
            heard = roll.who(lambda state: state is not None)
            is_connected = None not in roll.members.values() and self._publisher.listeners >= len(heard)
            return is_connected and clock.is_shared_by(heard)

        while not (spin_until(self._node, is_ready, PERIOD) or is_late()):
            pass
        return roll

    def play(self) -> None:
        """Play the manoeuvre to its end, or raise RunError if something cuts it short.

        A velocity that the manoeuvre never ends is held until `simulation.duration`, as in a rehearsal.
        """
        self._check_time_is_shared()
        settings = self._settings
        script = Script(settings.manoeuvre)
        end = max(settings.simulation.duration, *(move.at for move in settings.manoeuvre))
        self._roll.time = swarm_time = SwarmTime()
        elapsed = lapsed = 0.0
        self._tell("Playing the manoeuvre. Ctrl-C ends it, and the robots keep their shape.")
        try:
            self._await_step()
            start = swarm_time.elapsed  # at a step, so that every move lasts its whole time
            while True:
                goal = script.play(elapsed, elapsed, self._publisher, self._publisher.call)
                if not self._travel(goal, script) and (script.is_over or elapsed >= end):
                    break
                self._await_step()
                before, elapsed = elapsed, swarm_time.elapsed - start
                lapsed += max(elapsed - before - self._lifetime, 0.0) * self._publisher.is_driving
        finally:
            if self._link:
                self._link.close()
            self._publisher.let_go()
        if lapsed:
            self._tell(
                f"The swarm may have fallen short: for {lapsed:.1f} s of its time, this command did not hear "
                "it and so gave no velocity. Check the network and the processor's load."
            )

    def _travel(self, goal: Sequence[float] | None, script: Script) -> bool:
        """Set off for any new goal, and return whether a trip is under way."""
        if goal and self._link:
            self._trip = self._link.go(Goal(complex(*goal)))
        if not (self._trip and script.is_travelling):
            return False
        if (status := self._trip.status).outcome == Outcome.ENDED:
            raise RunError(f"the trip ended, and with it the manoeuvre: {status.text}.")
        return not status.outcome

    def _check_time_is_shared(self) -> None:
        clock = self._roll.clock
        if clock.is_asked_for and not clock.is_published:
            raise RunError("nothing publishes /clock. Start the simulator, or leave out --use-sim-time.")
        if apart := clock.on_real_time(self._roll.who(lambda state: state is not None)):
            problem = f"a simulator's /clock is not followed by {', '.join(apart)}"
            if clock.is_used:
                raise RunError(f"{problem}, so the manoeuvre cannot be timed. {USE_SIM_TIME}")
            self._tell(f"The manoeuvre runs on real time, since {problem}. {USE_SIM_TIME}")

    def _await_step(self) -> None:
        """Wait until the robots' time moves on, through any pause of their simulator.

        The velocity is repeated meanwhile, but not for long: robots that cannot be heard must come to rest.
        """
        swarm_time, began, clock_began = self._roll.time, time.monotonic(), self._clock.look().elapsed
        due = swarm_time.elapsed + min(_SHORTEST_STEP, self._lifetime / 3)
        while True:
            has_stepped = spin_until(self._node, lambda: swarm_time.elapsed >= due, PERIOD)
            self._check_robots()
            if has_stepped:
                return
            clock, silence = self._clock.look(), time.monotonic() - began
            if silence < self._lifetime:
                self._publisher.repeat()
            if clock.is_used and clock.is_published:
                silence = min(silence, clock.elapsed - clock_began)
                if clock.stoppage:
                    self._tell_once(f"{clock.stoppage}, and the manoeuvre waits for it.")
            if silence > self._timeout + self._lifetime:
                self._end("/clock ended" if clock.stoppage else "the robots fell silent")

    def _check_robots(self) -> None:
        roll = self._roll
        if State.STOPPED in roll.states.values():
            self._end("the swarm was stopped")
        if roll.time.has_gone_back:
            self._end("the robots' time went back")
        if not roll.is_any_armed:
            self._end("no robot was left armed")
        for name in sorted(roll.blocked):
            self._tell_once(
                f"{name} is blocked, and the formation waits for it. The manoeuvre's clock runs on."
            )

    def _end(self, cause: str) -> None:
        raise RunError(f"{cause} {self._roll.time.elapsed:.1f} s into the manoeuvre, which ends it.")

    def _tell_once(self, text: str) -> None:
        if text not in self._told:
            self._told.add(text)
            self._tell(text)
