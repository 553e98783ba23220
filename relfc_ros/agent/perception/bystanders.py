"""Tracks robots that are sensed nearby but not linked, for collision avoidance alone."""

import numpy as np

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.arrays import Array
from relfc_ros.estimation.base import Estimate, Model
from relfc_ros.estimation.building import plain_filter
from relfc_ros.estimation.localiser import Localiser
from relfc_ros.estimation.models.kinds import from_common_frame
from relfc_ros.estimation.state import Motion
from relfc_ros.estimation.turned import Filter
from relfc_ros.sensing.sightings import Sightings

_ASSUMED_SPEED = 1.0  # m/s, where there is no speed limit


class Bystanders:
    """Runs one small filter for each robot that is sensed but not linked.

    Such a robot's commands are not received, so its speed is treated as process noise.
    """

    def __init__(self, plan: AgentPlan, localiser: Localiser) -> None:
        settings, dimension = plan.settings, plan.dimension
        disturbance = settings.disturbance.sigma**2 * np.eye(2)
        self._model = Model(np.zeros((2, dimension)), disturbance, gate=settings.estimator.gate)
        self._name, self._localiser = plan.name, localiser
        self._speed_variance = (settings.control.max_speed or _ASSUMED_SPEED) ** 2 / dimension
        self._timeout = settings.timeout(settings.safety.sensor_timeout)
        self._tracks: dict[str, tuple[float, Filter]] = {}
        self._unconfirmed: set[str] = set()

    def sight(self, name: str, time: float, vector: Array, covariance: Array) -> None:
        """Take in a sighting of robot `name`: a (D,) vector in the common frame, in m, and its covariance."""
        sighting = from_common_frame(Sightings((0,), (1,), vector[None], covariance[None]), len(vector))
        if name in self._tracks:
            if time < self._tracks[name][0]:
                return
            track = self._predicted(name, time)
            if track.update(sighting).accepted[0]:
                self._tracks[name] = (time, track)
                self._unconfirmed.discard(name)
            if name not in self._unconfirmed:
                return
        # A lone first sighting may be the outlier.
        self._tracks[name] = (time, plain_filter("jrkf", self._model))
        self._tracks[name][1].update(sighting)
        self._unconfirmed.add(name)

    def estimates(self, now: float) -> list[Estimate]:
        """Return an estimate at time `now` for each robot seen within the sensor timeout; forget the rest."""
        if not self._tracks:
            return []
        self._tracks = {name: item for name, item in self._tracks.items() if now - item[0] <= self._timeout}
        return [self._predicted(name, now).poses().estimate for name in self._tracks]

    def _predicted(self, name: str, time: float) -> Filter:
        since, track = self._tracks[name]
        if time <= since:
            return track
        track = track.copy()
        moved = self._localiser.displacement(self._name, since, time)
        variances = np.array([0.0, self._speed_variance * (time - since) ** 2])
        track.predict(Motion(time - since, np.array([moved, [0.0] * len(moved)]), variances))
        return track
