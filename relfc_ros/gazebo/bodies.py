"""The bases that Gazebo can model, with their makers' sizes. Units are m, kg and s."""

from typing import NamedTuple

from relfc_ros.errors import InputError
from relfc_ros.settings.robot_settings import RobotSettings


class Body(NamedTuple):
    """Places are ahead of the axle, and heights from the floor."""

    summary: str
    mass: float
    width: float  # of the chassis, which is as long
    height: float
    centre: float  # of the chassis
    caster: float
    wheel_radius: float
    wheel_separation: float
    top_speed: float
    laser_height: float
    is_round: bool = False
    laser_range: tuple[float, float] = (0.12, 3.5)
    picture: tuple[int, int] = (640, 480)  # of its camera, in pixels


BODIES = {
    "turtlebot3": Body("TurtleBot3 Burger", 1.0, 0.14, 0.152, -0.032, -0.081, 0.033, 0.16, 0.22, 0.182),
    "turtlebot3_waffle": Body(
        "TurtleBot3 Waffle Pi", 1.8, 0.266, 0.104, -0.064, -0.177, 0.033, 0.288, 0.26, 0.132
    ),
    "turtlebot4": Body(
        "TurtleBot 4", 3.9, 0.34, 0.16, 0.0, 0.125, 0.03575, 0.233, 0.31, 0.193, True, (0.15, 12), (250, 250)
    ),
}


def body_of(robot: str, settings: RobotSettings, source: str) -> Body:
    """Raises InputError for a base that has no model. `source` names the scenario."""
    control = settings.control
    if control.drive != "differential":
        kind = "a holonomic base" if settings.topics.mavros is None else "a drone under mavros"
        raise InputError(
            f"{source}: {robot} is {kind}, and Gazebo has no model of that here. There are models of "
            f"{', '.join(BODIES)}, which have `control.drive: differential`. relfc up simulates any base."
        )
    return BODIES[control.base or ("turtlebot3" if control.reverse else "turtlebot4")]
