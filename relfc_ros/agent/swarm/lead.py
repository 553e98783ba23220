"""Turns the motion of the robot that is followed into the steering of the whole formation."""

import cmath
import math

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.agent.world import World
from relfc_ros.control.reference import Source
from relfc_ros.control.steering import CRUISE_SHARE, Steering
from relfc_ros.control.targets import orientation_of
from relfc_ros.sensing.frames import rotated, wrap
from relfc_ros.sensing.planar import as_complex

_UNDER_WAY = 0.02  # m/s, under which it stands, or turns on the spot
_GAIN, _FASTEST, _ALIGNED = 1.0, 0.5, 0.02  # 1/s and rad/s of the shape's turn, and the rad at which it ends


class Lead:
    """Call `steer` at each step while the robot is followed.

    The shape turns about the robot by as much as its course has since it set off, as fast as the others can.
    """

    def __init__(self, plan: AgentPlan, steering: Steering) -> None:
        self._plan, self._steering = plan, steering
        self._course: float | None = None  # along the formation's axes
        self._goal = steering.reference.heading

    def steer(self, world: World) -> None:
        heading, axes, command = world.reference.heading, world.frame.claim.yaw, world.last.command
        x, y, *z = rotated(command.velocity, -axes - heading)
        velocity = complex(x, y) if math.hypot(x, y) > _UNDER_WAY else 0j
        if velocity:
            faces_its_way = self._plan.settings.turns_to_drive and world.body.yaw is not None
            course = (world.body.yaw or 0.0) - axes if faces_its_way else cmath.phase(velocity) + heading
            if self._course is not None:  # to back up is no turn
                self._goal += math.remainder(course - self._course, math.tau if faces_its_way else math.pi)
            self._course = course
        own, *others = self._places(world)
        owed, pace = wrap(self._goal - heading), world.last.hold.size if world.last.hold else 1.0
        offsets = [math.copysign(1, owed) * (place - own) for place in others]
        fastest = min([_FASTEST, *(self._spare_turn_rate(velocity, offset) for offset in offsets)])
        rate = pace * math.copysign(min(_GAIN * abs(owed), fastest), owed) * (abs(owed) > _ALIGNED)
        centre = velocity - 1j * rate * own
        climb = [speed * (abs(speed) > _UNDER_WAY) for speed in z]
        self._steering.drive([centre.real, centre.imag, *climb], rate, world.now, Source.FOLLOWED)

    def _places(self, world: World) -> list[complex]:
        """Its own and the others', along the shape's axes. For robots that it does not know, the rim."""
        targets, fit = world.targets, world.frame.claim.fit
        places = targets.places[targets.place.is_member]
        places = places @ orientation_of(fit, self._plan.dimension).T if fit else places
        radius = float(world.reference.shares @ self._plan.shape_set.radii)
        rim = [] if self._plan.is_linked_to_all else [radius * 1j**quarter for quarter in range(4)]
        return [*as_complex(places).tolist(), *rim]

    def _spare_turn_rate(self, velocity: complex, offset: complex) -> float:
        """The turn rate at which a robot at this `offset` needs all the speed that steering may use."""
        square, along = abs(offset) ** 2 + 1e-12, (velocity * (1j * offset).conjugate()).real
        spare = max((CRUISE_SHARE * self._steering.max_speed) ** 2 - abs(velocity) ** 2, 0.0)
        return (math.sqrt(along**2 + square * spare) - along) / square
