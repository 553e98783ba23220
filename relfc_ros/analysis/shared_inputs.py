"""Keeps a robot's inputs once, for all the filters that track it. In a rerun they all hear the same."""

import math

from relfc_ros.estimation.inputs import InputHistory
from relfc_ros.logs.events import Moved
from relfc_ros.scenario.scenario import Scenario

_FORGET = 5.0  # s between clearings of old inputs
_ANSWERS = 64  # displacements that are remembered


class SharedInputs:
    """One robot's `InputHistory`, which reaches as far back as any of its views needs."""

    def __init__(self, scenario: Scenario) -> None:
        settings = scenario.settings
        self.longest_hold = settings.base_timeout
        self.changed = math.inf  # the time from which the latest input has changed the motion
        self._history = InputHistory.for_robot(settings, scenario.dimension)
        self._views: list[InputView] = []
        self._answers: dict[tuple[float, float], tuple[list[float], float]] = {}  # since the latest input
        self._forgotten = -math.inf

    def view(self) -> "InputView":
        self._views.append(InputView(self))
        return self._views[-1]

    def add(self, event: Moved) -> None:
        if not self._views:
            return
        self.changed = self._history.add(event.time, event.velocity, event.sequence, None)
        self._answers.clear()
        if event.time > self._forgotten + _FORGET:
            self._forgotten = event.time
            self._history.forget_before(min(view.needed_from for view in self._views))

    def displacement(self, start: float, end: float) -> tuple[list[float], float]:
        """As `InputHistory.displacement`. Filters that share sightings ask for the same spans."""
        if not (answer := self._answers.get((start, end))):
            if len(self._answers) >= _ANSWERS:
                self._answers.clear()
            answer = self._answers[start, end] = self._history.displacement(start, end)
        return answer


class InputView:
    """Stands in for an `InputHistory` of a localiser's own."""

    def __init__(self, shared: SharedInputs) -> None:
        self._shared, self.needed_from = shared, -math.inf
        self.displacement, self.longest_hold = shared.displacement, shared.longest_hold

    def add(self, *_: object) -> float:
        """The shared history has the input already, so this only says from when it changes the motion."""
        return self._shared.changed

    def forget_before(self, time: float) -> None:
        self.needed_from = time
