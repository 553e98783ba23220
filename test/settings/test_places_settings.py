"""`formation.places`, `formation.spares` and the manoeuvre's orders to single robots."""

import numpy as np
import pytest
from support import SQUARE, scenario_of

from relfc_ros.errors import InputError
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.starter.text import starter_text
from relfc_ros.settings.loader import dump_settings, parse_settings

RING = {"shape": "circle", "count": 4}
LINKS = [["r1", "r2"], ["r2", "r3"], ["r3", "r4"]]


@pytest.mark.parametrize(
    ("formation", "sections", "is_chosen"),
    [
        (RING, {}, True),
        (RING | {"places": "fixed"}, {}, False),
        (RING | {"edges": LINKS}, {}, False),
        (RING | {"edges": LINKS, "places": "chosen"}, {}, True),
        (
            RING | {"shapes": {"own": {"agents": {"r1": [0, 0], "r2": [2, 0], "r3": [2, 1], "r4": [0, 1]}}}},
            {},
            False,
        ),
        (RING | {"count": 13}, {}, False),
        (RING, {"simulation": {"model": "paper"}}, False),
        (RING | {"places": "chosen"}, {"control": {"law": "none"}}, False),
        (SQUARE, {}, False),
        (SQUARE | {"spares": ["e"]}, {}, True),
    ],
)
def test_the_default(formation, sections, is_chosen):
    assert bool(scenario_of(formation, **sections).layouts) == is_chosen


@pytest.mark.parametrize("law", ["affine", "displacement"])
def test_a_designed_file_still_closes_up(law):
    formation = RING | {"count": 5, "spares": ["r6"], "shapes": {"wide": {"shape": "circle", "spacing": 2}}}
    scenario = scenario_of(formation, control={"law": law})
    again = resolve(parse_settings(dump_settings(scenario.settings), "designed"), "designed")
    assert again.fingerprint == scenario.fingerprint and again.names == scenario.names
    assert np.linalg.norm(again.layouts.places(1, 6), axis=1) == pytest.approx(2)


def test_robots_that_differ_on_places_or_spares_are_of_different_scenarios():
    changes = [{}, {"places": "fixed"}, {"spares": ["r5"]}, {"spares": ["r6"]}]
    assert len({scenario_of(RING | change).fingerprint for change in changes}) == 4


def test_init_writes_a_named_shape_with_chosen_places():
    formation = parse_settings(starter_text("turtlebot3", "laser", 5), "init").formation
    assert (formation.shape, formation.places) == ("circle", "chosen")


@pytest.mark.parametrize(
    ("formation", "moves", "words"),
    [
        (RING | {"places": "choose"}, [], "formation.places"),
        (RING | {"spares": ["r2"]}, [], "'r2' is in the formation already"),
        (RING | {"spares": ["a", "a"]}, [], "'a' is used twice"),
        (RING | {"spares": ["formation"]}, [], "operator's namespace"),
        (RING | {"spares": ["a"], "places": "fixed"}, [], "a spare has no place of its own"),
        (RING | {"spares": ["a"], "edges": [*LINKS, ["r4", "a"]]}, [], "'a' is a spare"),
        (RING | {"spares": ["a"], "leaders": ["r1", "r2", "a"]}, [], "'a' is a spare"),
        (SQUARE | {"spares": ["e"], "start": SQUARE["agents"]}, [], "'e' has no position"),
        (RING | {"count": 31, "places": "chosen"}, [], "up to 30 robots"),
        (RING, [{"at": 1, "join": "r5"}], "'r5' is not an agent"),
        (RING, [{"at": 2, "follow": "r1"}, {"at": 1, "leave": "r1"}], "r1 is not in the formation then"),
    ],
)
def test_what_cannot_work_is_refused(formation, moves, words):
    with pytest.raises(InputError, match=words):
        scenario_of(formation, manoeuvre=moves)
