"""Trips through doors, past people and out of dead ends, judged by the simulator's truth."""

import numpy as np
import pytest
from flats import BURGERS, CAMERAS, swarm_in, travel
from support import scenario_of

from relfc_ros.agent import status
from relfc_ros.errors import InputError
from relfc_ros.scenario.resolve import load_scenario
from relfc_ros.scenario.room import Room
from relfc_ros.settings.rehearsal import Person, SimulationSettings
from relfc_ros.simulation.people import Walker
from relfc_ros.simulation.swarm import Swarm

TRIO = {"count": 3, "at": 12}
#: Robots that know each other at once, and cost little.
PLAIN = {
    "count": 3,
    "at": 4,
    "sensor": {"kind": "position"},
    "control": {"max_speed": 0.4, "rate": 10, "obstacle_distance": 0.22},
    "estimator": {"kind": "jrkf"},
}


def two_rooms(door=0.9, far=7.5):
    first = [[2.5, 0.3 + door / 2], [2.5, 2], [-2, 2], [-2, -2], [2.5, -2], [2.5, 0.3 - door / 2]]
    return {"walls": [first, [[2.5, 2], [far, 2], [far, -2], [2.5, -2]]]}


def assert_arrives(trip):
    assert trip.has_arrived, trip.text
    assert trip.miss < 0.3 and trip.shape < 0.08 and trip.in_file.any() and not trip.in_file[-1]
    assert trip.clearance > 0.19 and trip.closest > 0.33 and not trip.has_hit_a_person


@pytest.mark.slow
def test_by_lasers_alone_on_a_lossy_radio_past_a_person_who_uses_the_same_door():
    people = [{"path": [[6.5, 1.4], [3.3, 0.3], [1.7, 0.3], [0, -1.6]], "at": 14}]
    swarm = swarm_in(two_rooms() | {"people": people}, 5 - 0.5j, loss=0.3, **TRIO)
    trip = travel(swarm)
    assert_arrives(trip)
    assert [robot.agent.world.sight.since for robot in swarm.robots] == [
        swarm.environment.now - swarm.environment.elapsed
    ] * 3


@pytest.mark.slow
def test_with_narrow_cameras():
    assert_arrives(travel(swarm_in(two_rooms(), 5 - 0.5j, sensor=CAMERAS, count=3, at=20)))


@pytest.mark.slow
def test_the_last_robot_leads_out_of_a_dead_end():
    room = [[2, 0.45], [2, 2], [0.5, 2]], [[-0.5, 2], [-2, 2], [-2, -2], [2, -2], [2, -0.45]]
    trip = travel(swarm_in({"walls": [*room, [[2, 0.5], [7.5, 0.5], [7.5, -0.5], [2, -0.5]]]}, 9.5, **PLAIN))
    assert_arrives(trip)
    inside = trip.paths[(trip.paths.real > 2.2) & (abs(trip.paths.imag) < 0.5) & (trip.paths.real < 7.5)]
    assert inside.real.max() > 4 and trip.paths.imag.max() > 2.3


@pytest.mark.slow
def test_a_person_who_stood_in_the_door_is_not_left_there_as_a_wall():
    people = [{"path": [[2.5, 0.3], [3.5, 0.3], [7, 1.6]], "at": 14, "speed": 0.3}]
    assert_arrives(travel(swarm_in(two_rooms() | {"people": people}, 5 - 0.8j, **PLAIN)))


@pytest.mark.slow
@pytest.mark.parametrize("door", [0.0, 0.4], ids=["shut", "too narrow"])
def test_with_no_way_it_gives_up_in_time_and_says_so(door):
    swarm = swarm_in(two_rooms(door), 5, **PLAIN)
    trip = travel(swarm)
    assert trip.text.startswith("there is no way to the goal") and trip.seconds < 60 + 60 * bool(door)
    assert trip.clearance > 0.19 and trip.paths.real.max() < 2.5
    assert [each for each in swarm.environment.result().warnings.values() if "ended: there is no way" in each]


@pytest.mark.slow
def test_a_goal_by_a_wall_ends_as_near_as_the_shape_fits():
    trip = travel(swarm_in(two_rooms(), -1.8 + 1.7j, **PLAIN))
    assert not trip.has_arrived and "no room at the goal, so it stands 0." in trip.text
    assert 0.3 < trip.miss < 1 and trip.shape < 0.08


def into_the_door(swarm):
    """Run until the robots are in file, and the first drives on past the door."""
    while True:
        assert swarm.environment.elapsed < 60
        moment = swarm.step()
        first = moment.steps[moment.positions[:, 0].argmax()]
        if (
            moment.positions[:, 0].max() > 2.9
            and first.broadcast.orders.is_in_file
            and any(first.command.linear)
        ):
            return


@pytest.mark.slow
def test_a_file_whose_planner_dies_stands_as_it_is():
    swarm = swarm_in(two_rooms(), 5, **PLAIN)
    into_the_door(swarm)
    swarm.environment.trips.step = lambda now: None
    commands = [[step.command for step in swarm.step().steps] for _ in range(60)]
    assert not any(any(each.linear) or each.turn_rate for step in commands[5:] for each in step)
    assert all("single file" in status.warnings(robot.agent)["in file"] for robot in swarm.robots)
    assert status.figures(swarm.robots[0].agent, swarm.environment.now)["in file"] == "true"


def steered(door, *moves):
    formation = {"shape": "circle", "count": 3, "spacing": 1.2}
    simulation = two_rooms(door, 12) | {"start_sigma": 0.5, "duration": 45}
    sections = {key: PLAIN[key] for key in ("control", "estimator")} | {"laser": {}, "simulation": simulation}
    return Swarm(scenario_of(formation, manoeuvre=[{"at": 5, "velocity": [0.25, 0]}, *moves], **sections))


@pytest.mark.slow
def test_a_formation_that_is_steered_at_a_door_narrows_passes_and_forms_again():
    result = steered(0.9).run()
    assert result.paths[-1, :, 0].min() > 4.5 and result.mean("formation_error")[-1] < 0.08
    assert not result.warnings.keys() - {"obstructed"}


@pytest.mark.slow
def test_such_a_file_moves_only_while_it_is_steered():
    swarm = steered(0.9)
    into_the_door(swarm)
    for robot in swarm.robots:
        robot._script.play = lambda *_: None
    commands = [[step.command for step in swarm.step().steps] for _ in range(40)]
    assert not any(any(each.linear) for step in commands[5:] for each in step)


@pytest.mark.slow
def test_a_formation_that_is_steered_at_a_wall_keeps_its_shape():
    swarm, in_file = steered(0.0), []
    result = swarm.run(lambda moment: in_file.append(moment.steps[0].broadcast.orders.is_in_file))
    assert not any(in_file) and any(key.startswith("blocked") for key in result.warnings)


@pytest.mark.slow
def test_robots_never_drive_toward_a_person_within_their_distance_and_go_on_afterwards():
    places = {"a": [0, 0], "b": [0, 1.2], "c": [-1, 0.6]}
    people = [{"path": [[1.6, -2], [1.6, 3]], "speed": 0.6}, {"path": [[6, 0.2], [-3, 0.2]], "at": 10}]
    simulation = {
        "people": people,
        "start_sigma": 0,
        "hardware": "typical",
        "placement_error": 0,
        "duration": 40,
    }
    swarm = Swarm(
        scenario_of(
            {"agents": places, "start": places},
            control=BURGERS,
            sensor={"kind": "range_bearing", "frame": "body"},
            laser={},
            manoeuvre=[{"at": 2, "velocity": [0.17, 0]}],
            simulation=simulation,
        )
    )
    world, closing, slowest = swarm.environment.world, [], 1.0
    for _ in range(400):
        legs, moment = world.legs, swarm.step()
        sights = legs - (moment.positions @ (1, 1j))[:, None]
        told = np.array([step.command.linear[0] for step in moment.steps]) * np.exp(1j * moment.yaws)
        nearest = sights[np.arange(3), abs(sights).argmin(axis=1)]
        closing += ((told * nearest.conj()).real / abs(nearest))[abs(nearest) < 0.42].tolist()
        slowest = min(slowest, abs(told).min()) if swarm.environment.elapsed > 4 else slowest
    assert len(closing) > 10 and max(closing) < 0.05 and slowest < 0.05
    assert world.positions[:, 0].min() > 1.9  # past the first one's path


def test_a_person_walks_to_and_fro_at_their_speed_and_steps_round_a_robot():
    walker, robot = (
        Walker(Person(path=((0, 0), (4, 0)), at=1.0), Room(SimulationSettings())),
        np.array([2 + 0.05j]),
    )
    places = []
    for step in range(1, 131):
        walker.walk(step / 10, 0.1, robot)
        places.append(walker.legs.mean())
    places = np.array(places)
    assert not places[:9].any() and places[18] == pytest.approx(0.8) and abs(places - robot).min() >= 0.42
    assert places.real.max() == pytest.approx(4) and places.real[-25:].min() == 0


def test_a_person_turns_back_from_a_robot_that_fills_a_corridor():
    room = Room(SimulationSettings(walls=(((0, 0.45), (4, 0.45)), ((0, -0.45), (4, -0.45)))))
    walker, places = Walker(Person(path=((0, 0), (4, 0))), room), []
    for step in range(70):
        walker.walk(step / 10, 0.1, np.array([2 + 0j]))
        places.append(walker.legs.mean())
    assert 1.5 < np.real(places).max() < 1.8 and np.real(places[40:]).min() < 0.5


def test_a_run_says_that_a_robot_with_no_laser_drove_into_a_person():
    places = {"a": [0, 0], "b": [0, 1.5], "c": [-1, 0.7]}
    simulation = {"people": [{"path": [[1, 0], [1, 5]], "at": 99}], "start_sigma": 0, "duration": 6}
    scenario = scenario_of(
        {"agents": places, "start": places},
        manoeuvre=[{"at": 0, "velocity": [0.2, 0]}],
        simulation=simulation,
    )
    assert "drove into a person" in Swarm(scenario).run().warnings["hit a person"]


def test_with_no_shared_heading_the_placement_error_says_which_way_robots_face():
    sections = {"heading": {"shared": False}, "sensor": {"kind": "range_bearing", "frame": "body"}}
    yaws = Swarm(scenario_of(simulation={"placement_error": 0.035}, **sections)).environment.world.yaws
    assert 0 < abs(yaws).max() <= 0.035


@pytest.mark.parametrize(
    ("move", "words"),
    [
        ({"goal": [40, 31]}, "at most 50 m"),
        ({"goal": [1, 2, 3]}, r"\[x, y\]"),
        ({"goal": [float("nan"), 0]}, "goal"),
        ({"goal": [1, 0], "velocity": [0, 0]}, "end the trip"),
    ],
)
def test_a_manoeuvre_with_a_bad_goal_is_refused(move, words):
    with pytest.raises(InputError, match=words):
        scenario_of(manoeuvre=[{"at": 1} | move])


def test_a_later_move_ends_a_trip_and_the_run_says_so():
    moves = [{"at": 13, "goal": [30, 0]}, {"at": 16, "velocity": [0, 0]}]
    result = Swarm(scenario_of(manoeuvre=moves, control={"rate": 10}, simulation={"duration": 20})).run()
    centres = result.paths.mean(axis=1)
    assert centres[160, 0] - centres[130, 0] > 0.3 and abs(centres[-1] - centres[175]).max() < 0.1
    assert (
        "The trip to (30, 0) that began at 13 s ended: the formation was steered by hand."
        in result.warnings.values()
    )


@pytest.mark.slow
def test_a_shape_that_floats_in_three_dimensions_arrives():
    changes = {"manoeuvre": [{"at": 10, "goal": [1, 0.5]}], "control.rate": 10, "estimator.kind": "jrkf"}
    trip = travel(Swarm(load_scenario("cube8", changes)))
    assert trip.has_arrived and trip.miss < 0.15, trip.text
