"""What a trip costs: the time of a plan on a large map, and the bytes on each robot's radio.

The map is 50 by 50 m of rooms with doors, all seen. Bytes are of the serialised messages, without DDS's own.
"""

import time
import tracemalloc
from statistics import median

import numpy as np

from relfc_ros.agent.trip import DIRECTIONS, RAYS
from relfc_ros.logs.encoding import encode_broadcast
from relfc_ros.navigation.grid import Grid
from relfc_ros.navigation.search import Ways, length, straightened
from relfc_ros.navigation.terrain import Sizes, Terrain
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.room import Room
from relfc_ros.settings.rehearsal import SimulationSettings
from relfc_ros.simulation.swarm import Swarm

_SIDE, _ROOM = 50, 5  # m
_NOWHERE = np.empty(0, dtype=complex)


def _mapped_building() -> Grid:
    random, walls = np.random.default_rng(0), []
    for line in range(_ROOM, _SIDE, _ROOM):
        for start in range(0, _SIDE, _ROOM):
            for way in (1, -1):
                door, width = start + random.uniform(0.5, 3.5), float(random.random() < 0.8)
                pieces = ((start, door), (door + width, start + _ROOM))
                walls += [tuple((line, end)[::way] for end in piece) for piece in pieces]
    room, grid = Room(SimulationSettings(walls=tuple(walls))), Grid((0j, _SIDE * (1 + 1j)), 0.0)
    steps = np.arange(1.25, _SIDE, 2.5)
    for place in np.add.outer(steps, 1j * steps).flat:
        ranges = room.distances(np.full(DIRECTIONS, place), RAYS)
        for moment in (0.0, 0.5, 1.0):
            grid.add(place, np.where(ranges < 3.5, ranges, -2.8), _NOWHERE, moment)
    return grid


def replanning() -> tuple[str, str]:
    grid, ends = _mapped_building(), np.array([2.5 + 2.5j, 47.5 + 47.5j])

    def plan() -> tuple[float, float]:
        began = time.process_time()
        terrain = Terrain(grid.survey(ends, 2.5), Sizes(0.24, 0.6, 0.22), 1.0)
        way = Ways(terrain.costs, ends[1], _NOWHERE, 1.0).way(ends[0])
        assert way is not None and min(terrain.costs.values.shape) >= 500
        return length(straightened(way, terrain.costs)), time.process_time() - began

    metres, times = zip(*(plan() for _ in range(7)))
    tracemalloc.start()
    plan()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    return (
        "a plan on 50 by 50 m",
        f"{median(times):.3f} s (most {max(times):.3f}), {peak:.0f} MB, for a way of {metres[0]:.0f} m",
    )


def radio(count: int) -> tuple[str, str]:
    """Over ten seconds in single file, in the bundled flat."""
    from rclpy.serialization import serialize_message

    from relfc_ros import msg
    from relfc_ros.nodes.support.running import stamped

    swarm = Swarm(load_scenario("flat", {"formation.count": count}))
    trips, orders = swarm.environment.trips, []
    while not swarm.step().steps[0].broadcast.orders.is_in_file:
        pass
    trips.step = lambda now, step=trips.step: orders.append(step(now)) or orders[-1]  # type: ignore
    steps = [swarm.step().steps[0] for _ in range(100)]
    sent = sum(len(serialize_message(stamped(msg.TripReport, step.report))) for step in steps if step.report)
    heard = sum(len(serialize_message(stamped(msg.TripOrder, order))) for order in orders if order)
    usual = sum(len(encode_broadcast(step.broadcast)) for step in steps)
    figure = f"sends {sent / 10:.0f} and hears {heard / 10:.0f} B/s more; "
    figure += f"its control_input is {usual / 10:.0f} B/s to each neighbour"
    return f"one of {count} robots on a trip", figure


def measure() -> list[tuple[str, str]]:
    return [replanning(), radio(4), radio(6)]
