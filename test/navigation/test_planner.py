"""A planner beside real agents that have no lasers: who outranks whom, and what its silence does."""

import cmath
import math

import numpy as np
import pytest
from crowd import PERIOD, Crowd, polygon_error

from relfc_ros.agent.trip import Mode, TripOrder, TripReport
from relfc_ros.control.reference import Source
from relfc_ros.errors import InputError
from relfc_ros.navigation.goals import Goal
from relfc_ros.navigation.party import Party
from relfc_ros.navigation.planner import Planner
from relfc_ros.navigation.trip import REPLACED, Outcome


class Travellers(Crowd):
    """Three robots that have formed up. `planners` are heard by those in `listeners`."""

    def __init__(self, spares=(), **options):
        super().__init__({"shape": "circle", "count": 3, "spacing": 1.0, "spares": list(spares)}, **options)
        self.planners, self.listeners = [], self.names
        self.origin = self.centre
        self.run(12)

    @property
    def centre(self):
        return complex(*self.at().mean(axis=0))

    def go(self, place, is_relative=True, first=0):
        self.planners.append(Planner(self.scenario, first))
        return self.planners[-1].go(Goal(place, is_relative), self.time)

    def run(self, seconds, each=lambda: None):
        return super().run(seconds, lambda: (self._plan(), each()))

    def way(self, seconds):
        before = self.centre
        return abs(self.run(seconds).centre - before)

    def _plan(self):
        for planner in self.planners:
            for name, step in self.steps.items():
                if step.report and self.random.random() >= self.loss:
                    planner.hear(name, step.report, self.time)
            order = planner.step(self.time)
            for name in self.listeners if order else ():
                if self.random.random() >= self.loss:
                    self.agents[name].receive_trip_order(order, self.time)


@pytest.mark.parametrize("heading", [0.0, 1.0])
def test_with_no_laser_it_goes_straight_to_the_goal_and_back_to_where_it_was_armed(heading):
    crowd = Travellers(control={"heading": heading})
    crowd.loss, start, centres = 0.3, crowd.centre, []
    trip = crowd.go(3 + 1j)
    crowd.run(18, lambda: centres.append((crowd.centre - start) / cmath.rect(1, heading) / (3 + 1j)))
    assert trip.status.outcome == Outcome.ARRIVED and centres[-1] == pytest.approx(1, abs=0.02)
    assert abs(np.imag(centres)).max() < 0.02 and polygon_error(crowd.at()) < 0.03
    trip = crowd.go(0j, is_relative=False, first=10)
    assert (
        crowd.run(18).centre == pytest.approx(crowd.origin, abs=0.15)
        and trip.status.outcome == Outcome.ARRIVED
    )


def press_a_key(crowd):
    crowd.agents["r2"].steering.drive(
        (0.0, 0.0), 0.0, crowd.time, Source.OPERATOR
    )  # which only one robot hears


def stop_clear_and_arm(crowd):
    for agent in crowd.agents.values():
        agent.stops.obey(True, crowd.time)
    crowd.run(3)
    for agent in crowd.agents.values():
        agent.stops.obey(False, crowd.time)
    crowd.run(1)
    for agent in crowd.agents.values():
        agent.arm(True)


def disarm_and_arm(crowd):
    for armed in (False, True):
        for agent in crowd.agents.values():
            agent.arm(armed)
        crowd.run(0.3)


def follow_and_let_go(crowd):
    for robot in ("r1", "none"):
        crowd.tell("follow", robot)
        crowd.run(0.3)


@pytest.mark.parametrize(
    ("act", "reason"),
    [
        (press_a_key, "steered by hand"),
        (stop_clear_and_arm, "was stopped"),
        (disarm_and_arm, "is not armed"),
        (follow_and_let_go, "follows r1"),
    ],
)
@pytest.mark.parametrize("is_told", [True, False], ids=["", "a planner that goes on"])
def test_the_operator_ends_a_trip_for_good(act, reason, is_told):
    crowd = Travellers()
    trip = crowd.go(20 + 0j)
    assert crowd.way(3) > 0.8
    if not is_told:
        trip.end = lambda *_: None
        trip.hear = lambda name, report, now, hear=trip.hear: hear(name, report._replace(refusal=""), now)
    act(crowd)
    crowd.run(2)
    assert crowd.way(4) < 0.03 and set(crowd.states().values()) == {"ACTIVE"}
    assert not is_told or (trip.status.outcome == Outcome.ENDED and reason in trip.status.text)
    crowd.go(2j, first=10)
    assert crowd.way(3) > 0.8


def test_a_goal_for_disarmed_robots_is_not_stored_up():
    crowd = Travellers(armed=False)
    trip = crowd.go(5 + 0j)
    crowd.run(1)
    for agent in crowd.agents.values():
        agent.arm(True)
    assert crowd.way(10) < 0.3 and "is not armed" in trip.status.text


def test_the_robots_stand_within_the_command_timeout_of_the_planners_last_word():
    crowd = Travellers()
    crowd.go(20 + 0j)
    crowd.run(3).planners.clear()
    assert all(math.hypot(*step.command.velocity) > 0.3 for step in crowd.steps.values())
    crowd.run(0.5 + PERIOD)
    assert all(math.hypot(*step.command.velocity) < 0.03 for step in crowd.steps.values())
    assert not any(step.report for step in crowd.run(3).steps.values())


def test_a_planner_that_wakes_after_a_long_sleep_moves_nobody():
    crowd = Travellers()
    trip = crowd.go(20 + 0j)
    planner = crowd.run(3).planners.pop()
    crowd.run(16).planners.append(planner)
    assert crowd.way(4) < 0.03 and "had no order for over 15 s" in trip.status.text


@pytest.mark.parametrize(("later", "first", "winner"), [(2.0, 0, 1), (0.0, 0, 0), (0.0, 200, 1)])
def test_of_two_planners_the_later_or_else_the_higher_has_the_robots(later, first, winner):
    crowd = Travellers()
    trips = [crowd.go(20 + 0j, first=100), crowd.run(later).go(20j, first=first)]
    start = crowd.run(5).centre
    assert crowd.run(1).centre - start == pytest.approx(0.4 * (1, 1j)[winner], abs=0.04)
    assert not trips[winner].status.outcome and trips[1 - winner].status.text == REPLACED


def test_it_waits_for_a_robot_that_it_does_not_hear_and_then_gives_up():
    crowd = Travellers()
    trip = crowd.go(40 + 0j)
    crowd.run(2).listeners = ["r1", "r2"]
    assert crowd.run(6).way(3) < 0.03 and trip.status.text == "waiting: r3 is not heard"
    crowd.listeners = crowd.names
    assert crowd.way(3) > 0.8
    crowd.listeners = ["r1", "r2"]
    crowd.run(50)
    assert trip.status[:2] == (Outcome.ENDED, "r3 is not heard")


@pytest.mark.parametrize("place", [complex(math.nan, 0), complex(0, math.inf), 40 + 31j, 1e308 + 1e308j])
def test_a_goal_that_is_refused_leaves_the_trip_as_it_is(place):
    planner = Planner(Crowd({"shape": "circle", "count": 3}).scenario, 0)
    trip = planner.go(Goal(1j), 0.0)
    with pytest.raises(InputError, match=r"not finite|past the limit of 50 m"):
        planner.go(Goal(place), 0.0)
    assert planner.trip is trip and planner.is_busy


def test_a_goal_in_the_odometry_frame_is_refused_once_it_is_known_to_be_too_far():
    crowd = Travellers()
    trip = crowd.go(-51 + 0j, is_relative=False)
    assert crowd.way(2) < 0.03 and "past the limit" in trip.status.text


@pytest.mark.parametrize(
    "fields",
    [
        {"velocity": [math.nan, 0]},
        {"velocity": [1]},
        {"mode": 9},
        {"robots": ["r1"]},
        {"age": -1},
        {"steered": [1]},
        {"robots": ["r1"], "waypoints": [math.inf, 0, 1]},
    ],
)
def test_a_malformed_order_is_dropped(fields):
    crowd = Travellers()
    order = TripOrder(0.0, 1, 1, 0.0, Mode.SHAPE, [0.3, 0.0])._replace(**fields)
    crowd.agents["r1"].receive_trip_order(order, crowd.time)
    assert crowd.way(1) < 0.01 and sum(crowd.agents["r1"].inbox.dropped.values()) == 1


@pytest.mark.parametrize(
    "fields",
    [{"position": [math.nan, 0]}, {"links": [1.0]}, {"ranges": [5]}, {"place": []}, {"heading": math.inf}],
)
def test_a_malformed_report_is_ignored(fields):
    crowd = Travellers()
    trip = crowd.go(2 + 0j)
    report = crowd.run(1).steps["r1"].report
    crowd.run(
        9,
        lambda: crowd.planners[0].hear("r1", report._replace(stamp=crowd.time + 0.01, **fields), crowd.time),
    )
    assert trip.status.outcome == Outcome.ARRIVED


def test_the_party_has_robots_with_any_origins_in_one_frame_and_a_carried_one_does_not_move_that():
    truth, origins = np.array([0, 1, 1 + 1j, 2 + 1j]), np.array([5j, -3, 7 + 1j, 0])
    party = Party(4, 1.0)

    def report(row, **more):
        others = [other for other in (row - 1, row + 1) if 0 <= other < 4]  # a chain
        links = [
            each
            for other in others
            for each in ((truth[other] - truth[row]).real, (truth[other] - truth[row]).imag, 1e-3)
        ]
        way = truth[row] - origins[row]
        fields = {"position": [way.real, way.imag], "neighbours": list(map(str, others)), "links": links}
        party.hear(str(row), TripReport(0.0, 1, centre=[10.0, 0.0], **fields, **more), 0.0)

    for row in range(4):
        report(row)
    party.update(0.0)
    shift = 10 - truth.mean()
    assert party.positions == pytest.approx(truth + shift, abs=1e-3)
    truth[3], origins[3] = truth[3] + 2j, origins[3] + 2j  # which its own way misses
    report(3, hindrance="it has been moved")
    assert "3 stands" in party.hindrance(0.0)
    for row in range(4):
        report(row)
    party.update(0.0)
    assert party.positions == pytest.approx(truth + shift, abs=1e-3)


def test_a_spare_may_join_on_the_way_and_a_member_leave():
    crowd = Travellers(spares=["r4"])
    goal, trip = complex(*crowd.at(["r1", "r2", "r3"]).mean(axis=0)) + 8, crowd.go(8 + 0j)
    crowd.run(2).tell("join", "r4")
    crowd.run(10).tell("leave", "r2")
    members = crowd.run(30).at(["r1", "r3", "r4"])
    assert trip.status.outcome == Outcome.ARRIVED and abs(complex(*members.mean(axis=0)) - goal) < 0.1


def test_robots_that_get_nowhere_give_up():
    crowd = Travellers(safety={"checks": False})
    trip, crowd.driven = crowd.go(5 + 0j), dict.fromkeys(crowd.names, (0.0, 0.0))
    assert not crowd.run(85).planners[0].trip.status.outcome
    crowd.run(10)
    assert trip.status[:2] == (Outcome.ENDED, "it has got no nearer for 90 s, with 5.0 m to go")
