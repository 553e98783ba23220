"""The formation as the robots now hold it, for the measures and the pictures."""

from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np

from relfc_ros.arrays import Array
from relfc_ros.control.layouts import Roster
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.sensing.sightings import Invalid


class Lineup(NamedTuple):
    """Who has which place. There is a row for each of the scenario's N robots."""

    shapes: Array  # (S, N, D): each one's place in each shape
    is_member: Array  # (N,): whether it has any
    is_leader: Array  # (N,)
    links: Array  # (L, 2): between members


def lineup_of(
    scenario: Scenario, rosters: Iterable[Roster] = (), left: Collection[str] = (), shape: int = 0
) -> Lineup:
    """By the greatest sound roster, or else as at the start. The links and leaders are of this `shape`."""
    names, layouts = scenario.names, scenario.layouts
    is_member, is_leader = np.ones(len(names), dtype=bool), np.zeros(len(names), dtype=bool)
    is_member[[scenario.numbers[name] for name in left if name in scenario.numbers]] = False
    if not layouts:
        shapes, links = scenario.stacked_shapes, scenario.linked_pairs
        is_leader |= scenario.is_leader & is_member.all()
    else:
        issued = sorted((roster for roster in rosters if roster.version), reverse=True)
        roster = next((each for each in issued if _is_sound(scenario, each)), layouts.first_roster(names))
        rows = np.array([scenario.numbers[name] for name in roster.robots], dtype=int)
        shapes = np.zeros((len(scenario.shapes), len(names), scenario.dimension))
        shapes[:, rows] = layouts.of_members(roster)
        is_member &= np.isin(np.arange(len(names)), rows)
        links = rows[np.argwhere(np.triu(layouts.adjacency(roster, shape)))]
        if is_member.sum() == len(rows) == len(layouts.leaders):
            is_leader[rows] = layouts.leaders[roster.places_in(shape)]
    return Lineup(shapes, is_member, is_leader, links[is_member[links].all(axis=1)])


def _is_sound(scenario: Scenario, roster: Roster) -> bool:
    assert scenario.layouts
    try:
        scenario.layouts.check(roster, scenario.numbers)
    except Invalid:
        return False
    return True
