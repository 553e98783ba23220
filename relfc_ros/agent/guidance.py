"""The velocity that a robot wants: the pilot's, along the robot's own axes, with the wind and the height."""

import numpy as np

from relfc_ros.agent.broadcast import State
from relfc_ros.agent.formation_frame import FormationFrame
from relfc_ros.agent.height import HeightKeeper
from relfc_ros.agent.inbox import Inbox
from relfc_ros.agent.links import Links
from relfc_ros.agent.pilot import Pilot
from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.wind_balance import WindBalance
from relfc_ros.arrays import Array
from relfc_ros.control.steering import Steering
from relfc_ros.sensing.frames import rotated


class Guidance:
    """Runs the `pilot` along the formation's axes, and adds what keeps the robot against wind and sinking."""

    def __init__(
        self, plan: AgentPlan, pilot: Pilot, steering: Steering, frame: FormationFrame, inbox: Inbox
    ) -> None:
        self._pilot, self._steering, self._frame, self._inbox = pilot, steering, frame, inbox
        self._height = HeightKeeper(plan)
        self.wind = WindBalance(plan.dimension)
        self.rest()

    def rest(self) -> None:
        """Note that the robot is not taking part just now."""
        self._pilot.rest()
        self.wind.rest()

    def fly(
        self, now: float, links: Links, reason: State | None, is_reshaping: bool
    ) -> tuple[State, Array | None]:
        """The robot's state and its wanted (D,) velocity, which is None if there is a `reason` to stand."""
        pilot, steering, frame, inbox = self._pilot, self._steering, self._frame, self._inbox
        angle = frame.claim.yaw
        links = links.turned(-angle)
        state, wanted = pilot.fly(now, links, inbox.peers, steering) if reason is None else (reason, None)
        if frame.claim.is_settled and wanted is None:
            frame.hold(pilot.turn_of_formation(links, inbox.peers, steering))
        is_at_rest = wanted is not None and not (steering.is_steered or is_reshaping)
        climb = self._height.climb(inbox.measured_velocity, is_at_rest)
        if wanted is None:
            self.wind.rest()
            return state, None
        wanted = np.array(rotated(wanted.tolist(), angle)) if angle else wanted
        if (winds := inbox.perception.winds()) is not None:
            wanted = wanted + self.wind.update(winds, inbox.peers, pilot.present)
        return state, wanted + np.array([0.0, 0.0, climb]) if climb else wanted
