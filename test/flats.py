"""Trips in the simulator: through flats that are made at random, or through any walls."""

import math
from itertools import pairwise, product
from typing import NamedTuple

import networkx as nx
import numpy as np
from crowd import polygon_error
from support import scenario_of

from relfc_ros.simulation.swarm import Swarm

BURGERS = {
    "law": "displacement",
    "rate": 10,
    "drive": "differential",
    "max_speed": 0.22,
    "max_turn_rate": 2.84,
    "lag": 0.25,
    "safe_distance": 0.35,
    "obstacle_distance": 0.22,
}
LASERS = {"kind": "laser", "diameter": 0.1}
CAMERAS = {
    "kind": "range_bearing",
    "frame": "body",
    "range_sigma": 0.08,
    "bearing_sigma": 0.02,
    "field_of_view": math.radians(62),
    "mount": {"position": [0.07, 0, 0.1]},
    "tag": [0, 0, 0.15],
}
SETTING_OFF = 18.0  # s


def points(*places):
    return [[round(float(each.real), 3), round(float(each.imag), 3)] for each in places]


def box(centre, half):
    return points(*(centre + each for each in (half, half.conjugate(), -half, -half.conjugate(), half)))


def random_flat(seed):
    """Six rooms, joined by doors like a maze, with furniture and two people. Returns that, and a goal."""
    random = np.random.default_rng([seed, 31])
    xs, ys = (np.cumsum([0, *random.uniform(3.6, 4.8, count)]) for count in (3, 2))
    xs, ys = xs - xs[1] / 2, ys - ys[1] / 2
    middles = {
        (i, j): complex(xs[i] + xs[i + 1], ys[j] + ys[j + 1]) / 2 for i, j in product(range(3), range(2))
    }
    rooms = nx.grid_2d_graph(3, 2)
    nx.set_edge_attributes(rooms, dict(zip(rooms.edges, random.random(7))), "weight")
    maze, doors = nx.minimum_spanning_tree(rooms), {}
    walls = [box(complex(xs[0] + xs[3], ys[0] + ys[2]) / 2, complex(xs[3] - xs[0], ys[2] - ys[0]) / 2)]
    for first, (i, j) in map(sorted, rooms.edges):
        start, end = (
            complex(xs[i], ys[j]),
            complex(xs[i], ys[j + 1]) if first[0] < i else complex(xs[i + 1], ys[j]),
        )
        along = (end - start) / abs(end - start)
        door, half = (
            start + along * random.uniform(0.9, abs(end - start) - 0.9),
            along * random.uniform(0.4, 0.55),
        )
        if maze.has_edge(first, (i, j)):
            walls += [points(start, door - half), points(door + half, end)]
            doors[frozenset((first, (i, j)))] = door
        else:
            walls.append(points(start, end))
    last = [(2, 0), (2, 1), (1, 1), (0, 1)][random.integers(4)]
    goal = middles[last] + complex(*random.uniform(-0.3, 0.3, 2))
    people, walked = [], []
    for _ in range(2):
        path = nx.shortest_path(maze, *[list(maze)[each] for each in random.choice(6, 2, replace=False)])
        stops = [middles[path[0]] + 1.3j]
        for pair in pairwise(path):
            door, course = doors[frozenset(pair)], complex(*np.subtract(pair[1], pair[0]))
            stops += [door - 0.8 * course, door + 0.8 * course]
        stops.append(middles[path[-1]] - 1.3j)
        walked += [place for ends in pairwise(stops) for place in np.linspace(*ends, 20)]
        people.append(
            {"path": points(*stops), "speed": round(float(random.uniform(0.6, 1.1)), 2), "at": SETTING_OFF}
        )
    things = []
    for _ in range(200):
        place = complex(random.uniform(xs[0] + 0.4, xs[3] - 0.4), random.uniform(ys[0] + 0.4, ys[2] - 0.4))
        gaps = [
            abs(place) - 1.8,
            abs(place - goal) - 1.7,
            *(abs(place - each) - 1.3 for each in (*doors.values(), *things)),
        ]
        if len(things) < 10 and min(gaps) > 0 and abs(np.array(walked) - place).min() > 0.7:
            things.append(place)
    walls += [box(each, complex(*random.uniform(0.15, 0.4, 2))) for each in things[::2]]
    posts = [
        {"at": points(each)[0], "diameter": round(float(random.uniform(0.06, 0.3)), 2)}
        for each in things[1::2]
    ]
    return {"walls": walls, "posts": posts, "people": people}, goal


def swarm_in(room, goal, seed=0, count=4, sensor=LASERS, loss=0.0, at=SETTING_OFF, moves=(), **sections):
    """Burgers that are put down near the origin, facing x, and are sent to a `goal` in the room."""
    simulation = {
        "hardware": "typical",
        "placement_error": 0.0,
        "start_sigma": 0.5,
        "seed": seed,
        "duration": 1000,
    }
    formation = sections.pop("formation", {"shape": "circle", "count": count, "spacing": 1.0})
    settings = {
        "control": BURGERS,
        "sensor": sensor,
        "laser": {"mount": {"position": [-0.032, 0]}},
        "link": {"loss": loss},
        "simulation": simulation | room,
    } | sections
    offset = goal - complex(
        *Swarm(scenario_of(formation, **settings)).environment.world.positions.mean(axis=0)[:2]
    )
    return Swarm(
        scenario_of(formation, manoeuvre=[{"at": at, "goal": points(offset)[0]}, *moves], **settings)
    )


class Trip(NamedTuple):
    """All but the first three are by the truth."""

    has_arrived: bool
    text: str
    seconds: float
    miss: float  # from the centre to the goal as it was given, in m
    shape: float  # its error, in m
    clearance: float  # the least from a robot's centre to an obstacle, in m
    closest: float  # between two robots, in m
    has_hit_a_person: bool
    paths: np.ndarray  # (steps, robots), complex
    in_file: np.ndarray  # (steps,)


def travel(swarm, longest=500, each=lambda: None):
    """Run until the trip is over."""
    environment, paths, in_file = swarm.environment, [], []
    while not environment.trips.given:
        swarm.step()
    (move, *_), began = swarm.robots[0].agent.plan.settings.manoeuvre, environment.elapsed
    (trip,) = environment.trips.given
    goal = complex(*environment.world.positions.mean(axis=0)[:2]) + complex(*move.goal)
    while not trip.status.outcome and environment.elapsed < began + longest:
        moment = swarm.step()
        paths.append(moment.positions[:, :2] @ (1, 1j))
        in_file.append(moment.steps[0].broadcast.orders.is_in_file)
        each()
    scores = environment.scorekeeper
    return Trip(
        trip.status.outcome == 1,
        trip.status.text,
        environment.elapsed - began,
        abs(paths[-1].mean() - goal),
        polygon_error(environment.world.positions[:, :2]),
        scores.clearance.least.min(initial=math.inf),
        scores.min_distance,
        scores.clearance.has_hit_a_person,
        np.array(paths),
        np.array(in_file),
    )
