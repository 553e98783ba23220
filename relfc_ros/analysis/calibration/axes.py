"""Puts robots that share no heading on one set of axes, since calibration compares their motions."""

import math

import numpy as np

from relfc_ros.analysis.readings import Readings
from relfc_ros.analysis.rerun import Rerun
from relfc_ros.logs.events import Event, Truth
from relfc_ros.scenario.scenario import Scenario

_REFRESH = 1.0  # s


class CommonAxes:
    """Follows the direction of each robot's own x axis in `angles`, which is NaN while unknown.

    They come from the truth if that has headings, and otherwise from the CRKF. `readings` is given every
    event by the caller.
    """

    def __init__(self, scenario: Scenario, start: float, readings: Readings) -> None:
        self._readings, self._refreshed = readings, -math.inf
        self._is_shared = scenario.settings.heading.shared
        self._central = None if self._is_shared else Rerun(scenario.with_estimator("crkf"), start)
        self.angles = np.full(len(scenario.names), 0.0 if self._is_shared else math.nan)

    @property
    def are_of_truth(self) -> bool:
        """Whether the true positions are along these axes."""
        return self._central is None

    def take(self, event: Event) -> None:
        if self._is_shared:
            return
        if isinstance(event, Truth) and np.isfinite(angles := self._readings.true_axes(event)).any():
            known = math.nan if self._central else self.angles
            self.angles, self._central = np.where(np.isfinite(angles), angles, known), None
        elif self._central:
            self._central.take(event)
            if event.time - self._refreshed >= _REFRESH:
                self.angles, self._refreshed = self._central.estimated_axes(event.time), event.time
