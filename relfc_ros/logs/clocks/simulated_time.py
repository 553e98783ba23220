"""Puts the events of a simulator's bags on its own clock, with the runs between its resets end to end."""

import math
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from itertools import accumulate

from relfc_ros.errors import InputError
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.clocks.alignment import Arrival
from relfc_ros.logs.clocks.simulator_clock import SimulatorClock
from relfc_ros.logs.clocks.stamp_survey import TOLERANCE, stamps, survey
from relfc_ros.logs.events import Event, Log, Moved, Raw, Sensed
from relfc_ros.sensing.clocks import ForeignClock

_STRAY = 10.0  # s from the simulator's clock, beyond which a stamp is of another
_SHORTEST_BREAK = 1e-3  # s between two runs
_ECHO_AGE = 2.0  # s beyond which a link's first echo is taken to be of another run


def simulated_time(log: Log, bags: Sequence[Bag], names: Collection[str]) -> "SimulatedTime | None":
    """Return the timing of the bags if the stamps of these topics are a simulator's, and otherwise None."""
    surveys = {index: found for index, bag in enumerate(bags) if (found := survey(bag, names))}
    is_simulated = any(each.is_certain for each in surveys.values()) or all(
        each.is_unsteady or (each.is_undated and len(bags) == 1) for each in surveys.values()
    )
    if not (surveys and is_simulated):
        return None
    return SimulatedTime(log, bags, {index: each.clock_topic for index, each in surveys.items()}, names)


class SimulatedTime:
    """Times a simulator's events, with the methods of `Alignment`. It trusts stamps, not receive times.

    `clock_topics` names the topic that shows the clock in each bag that has one, by the bag's index.
    `resets` has the times, on the log's clock, that part each run from the next.
    """

    def __init__(
        self, log: Log, bags: Sequence[Bag], clock_topics: Mapping[int, str], names: Collection[str]
    ) -> None:
        self._log = log
        own = {
            index: SimulatorClock(tick[1:] for tick in stamps(bags[index], [topic]))
            for index, topic in clock_topics.items()
        }
        lead = max(own.values(), key=lambda clock: len(clock.resets))
        if 0 in lead.resets:
            raise InputError(
                f"{log.name}: its simulator was reset, but all its messages are filed at time zero, so the "
                "runs cannot be told apart. Record it with /clock published, or without --use-sim-time."
            )
        self._clocks = [own.get(index, lead) for index in range(len(bags))]
        # A bag that began late has missed some runs, so all are numbered as in the bag that has the most.
        self._numbers = [list(map(lead.run_at, clock.middles)) for clock in self._clocks]
        self._offsets = [0.0]
        self.resets: Sequence[float] = ()
        start = lead.first
        if lead.resets:
            start = self._join_runs(bags, {*names, *clock_topics.values()}, max(lead.period, _SHORTEST_BREAK))
        self._limits = [-math.inf, *self.resets, math.inf]
        filed_at_zero = sum(bag.filed_at_zero for bag in bags)
        self._describe(lead, start, filed_at_zero)
        self.restart()

    def restart(self) -> None:
        """Forget what a reading of the log has left. Call it before each."""
        # Each bag's latest stamp, which dates a message that is filed at zero and has none.
        self._latest = [clock.first for clock in self._clocks]
        self._echo_clocks: dict[tuple[int, int], ForeignClock] = defaultdict(partial(ForeignClock, _ECHO_AGE))

    def arrival(self, bag: int, received: float) -> Arrival:
        """Convert a receive time of the bag with this index."""
        clock = self._clocks[bag]
        run = clock.run_at(received)
        reading = clock.reading(run, received) if received else self._latest[bag]
        return Arrival(self._joined(bag, run, reading), received, reading)

    def aligned(self, bag: int, topic: str, arrival: Arrival, event: Event) -> Event:
        """Return the event with its times on the log's clock. One without a stamp is timed by its arrival."""
        time = arrival.time
        if event.time and (run := self.run_of(bag, event.time, arrival.received)) is not None:
            time, self._latest[bag] = self._joined(bag, run, event.time), event.time
            if isinstance(event, Sensed | Raw) and abs(arrival.reading - arrival.received) < TOLERANCE:
                event = event._replace(delay=max(arrival.received - event.time, 0.0))  # both are simulated
        elif event.time:
            self._log.note(f"Stamps on {topic} are not in simulated time, so their arrival was used.")
        if isinstance(event, Moved):
            event = event._replace(echoes=self._echoes(event, time))
        return event._replace(time=time)

    def run_of(self, bag: int, stamp: float, received: float) -> int | None:
        """The run of a stamp; None if it is of another clock, such as that of a node without use_sim_time."""
        run, misfit = self._clocks[bag].run_of(stamp, received)
        fits_recorder = misfit > TOLERANCE and abs(stamp - received) < TOLERANCE / 2
        return None if misfit > _STRAY or fits_recorder else run

    def _joined(self, bag: int, run: int, stamp: float) -> float:
        number, margin = self._numbers[bag][run], _SHORTEST_BREAK / 4
        earliest, latest = self._limits[number : number + 2]
        return min(max(stamp + self._offsets[number], earliest + margin), latest - margin)

    def _echoes(self, event: Moved, time: float) -> list[tuple[int, float, float]]:
        """An input's echoes on the log's clock. They may be left over from any run, so each is followed."""
        echoes = []
        for sender, sent, got in event.echoes:
            if sent - TOLERANCE <= got:  # else a reset came between the two
                local = self._echo_clocks[event.robot, sender].local(got, time)
                echoes.append((sender, local - (got - sent), local))
        return echoes

    def _join_runs(self, bags: Sequence[Bag], names: Collection[str], pause: float) -> float:
        """Set the offsets that start each run `pause` s after the last one's end. Returns the first stamp."""
        count = max(map(max, self._numbers)) + 1
        firsts, lasts = [math.inf] * count, [-math.inf] * count
        for index, bag in enumerate(bags):
            for _, received, stamp in stamps(bag, names):
                if (run := self.run_of(index, stamp, received)) is not None:
                    number = self._numbers[index][run]
                    firsts[number], lasts[number] = min(firsts[number], stamp), max(lasts[number], stamp)
        leaps = (last + pause - first for last, first in zip(lasts, firsts[1:]))
        self._offsets = list(accumulate(leaps, initial=0.0))
        self.resets = [last + offset + pause / 2 for last, offset in zip(lasts[:-1], self._offsets)]
        return firsts[0]

    def _describe(self, clock: SimulatorClock, start: float, filed_at_zero: int) -> None:
        """Make the one note about the clock, if there is anything to say."""
        facts = []
        if not clock.keeps_pace:
            facts.append(f"It ran at {clock.rate:.3g} times the recorder's on average.")
        if self.resets:
            first = self.resets[0] + clock.period / 2 - start
            when = f"at {first:.1f} s" if len(self.resets) == 1 else f"{len(self.resets)} times"
            facts.append(f"It was reset {when}, and the runs were put end to end.")
        if filed_at_zero:
            facts.append(f"The recorder filed {filed_at_zero:,} messages at zero, before it had heard it.")
        if facts:
            self._log.note(" ".join(["The stamps were taken as a simulator's time.", *facts]))
