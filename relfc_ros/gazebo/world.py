"""A scenario's room, with its robots as a rehearsal of the same seed puts them down."""

import cmath
from itertools import pairwise
from xml.etree.ElementTree import Element

from relfc_ros.gazebo.robot import GRIP, Robot
from relfc_ros.gazebo.sdf import box, collision, cylinder, element, pose, solid, system, visual
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.rehearsal import SimulationSettings
from relfc_ros.simulation.random_streams import draw_starts
from relfc_ros.simulation.world import World

WALL_THICKNESS, _HEIGHT, _FLOOR = 0.02, 0.6, 200.0  # m
_IN_VIEW = 0.9  # m between two robots, at which a tag above the laser is well within a camera's picture
_TIME_STEP = 0.01  # s. Each step is a message on /clock, which wakes every node.


def robots_of(scenario: Scenario) -> list[Robot]:
    """Odometry starts at zero in Gazebo, so robots that share a heading face as their offsets say."""
    settings = scenario.settings
    starts = draw_starts(scenario, 0, _IN_VIEW * any(own.published for own in settings.fleet))
    offsets = [settings.individual(name).heading_offset for name in scenario.names]
    yaws = offsets if settings.heading.shared else World(scenario, 0, 0.0).yaws
    return [
        Robot(scenario, name, pose(x, y, 0, (0, 0, yaw)))
        for name, (x, y, *_), yaw in zip(scenario.names, starts, yaws)
    ]


def world_element(scenario: Scenario, robots: list[Robot], rate: float) -> Element:
    """The SDF document. It runs at up to `rate` times real time."""
    physics = element("physics", name="physics", type="dart", max_step_size=_TIME_STEP, real_time_factor=rate)
    systems = [system(name) for name in ("Physics", "UserCommands", "SceneBroadcaster", "Imu")]
    sun = {"diffuse": (0.8, 0.8, 0.8, 1), "direction": (-0.5, 0.3, -0.9)}
    world = element(
        "world",
        physics,
        *systems,
        system("Sensors", render_engine="ogre2"),
        element("scene", ambient=(0.8, 0.8, 0.8, 1), background=(0.8, 0.85, 0.9, 1), shadows="false"),
        element("light", name="sun", type="directional", **sun),
        _room(scenario.settings.simulation),
        *(robot.model for robot in robots),
        name="relfc",
    )
    return element("sdf", world, version="1.8")


def _room(simulation: SimulationSettings) -> Element:
    """Its name has a hyphen, so that no robot can have the same."""
    floor = {"plane": {"normal": (0, 0, 1), "size": (_FLOOR, _FLOOR)}}
    parts = [visual("floor", pose(), floor, 0.45), collision("floor_contact", pose(), floor, GRIP)]
    for number, post in enumerate(simulation.posts):
        shape = cylinder(post.diameter, _HEIGHT)
        parts += solid(f"post_{number}", pose(post.at[0], post.at[1], _HEIGHT / 2), shape, 0.3)
    pieces = [(complex(*start), complex(*end)) for wall in simulation.walls for start, end in pairwise(wall)]
    for number, (start, end) in enumerate(pieces):
        middle, (length, angle) = (start + end) / 2, cmath.polar(end - start)
        place = pose(middle.real, middle.imag, _HEIGHT / 2, (0, 0, angle))
        parts += solid(f"wall_{number}", place, box(length + WALL_THICKNESS, WALL_THICKNESS, _HEIGHT), 0.7)
    return element("model", element("link", *parts, name="room"), name="the-room", static="true")
