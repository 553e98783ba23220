"""Made-up bags with a known fault, each against its twin without that fault, and a real bag."""

from pathlib import Path

import pytest
from log_support import command_json
from support import DATA, ROOT, needs_data

CASES = Path(__file__).parent / "bag_cases"
TRUTHS = [word for name in ("r1", "r2", "r3") for word in ("--truth", f"{name}=/{name}/truth")]


@pytest.mark.parametrize(
    "name, told",
    [
        ("sim_plain", []),
        ("sim_reset", ["reset at 15.0 s"]),
        ("sim_zero_late", ["286 messages at zero"]),
        ("sim_fast", ["2 times"]),
    ],
)
def test_a_simulators_bag_gives_the_plain_result_and_one_note(capsys, name, told):
    result = command_json(capsys, "analyze", CASES / f"{name}.db3.zstd", *TRUTHS)
    (figures,) = result["estimators"].values()
    assert (figures["rmse"], figures["nees"]) == pytest.approx((0.039, 0.973), abs=1e-3)
    assert figures["difference"] < 1e-6 and result["duration"] == pytest.approx(29.9)
    assert len(result["notes"]) == len(told) and all(map(str.__contains__, result["notes"], told))
    assert not any("did not hear" in finding for finding in result["findings"])


def test_messages_filed_at_zero_do_not_lengthen_a_bag(capsys):
    assert command_json(capsys, "info", CASES / "sim_zero_late.db3.zstd")["duration"] == pytest.approx(28.4)


def test_a_frozen_yaw_gives_the_result_of_the_right_one(capsys):
    right, frozen = (
        command_json(capsys, "analyze", CASES / f"{name}.db3.zstd", "--scenario", CASES / "bag.yaml")
        for name in ("bag_right", "bag_frozen_yaw")
    )
    error = frozen["estimators"]["nrkf"]["rmse"]
    assert error == pytest.approx(right["estimators"]["nrkf"]["rmse"], abs=1e-6) and error < 0.11
    (note,) = set(frozen["notes"]) - set(right["notes"])
    assert "/r1/odom stands still" in note and note.endswith("Likewise: /r2/odom; /r3/odom.")


@needs_data
@pytest.mark.slow
def test_the_tiers_example_places_the_robots_of_its_bag(capsys):
    example = ROOT / "config" / "examples" / "tiers.yaml"
    result = command_json(capsys, "analyze", DATA / "bags" / "tiers_4robots_v4", "--scenario", example)
    (figures,) = result["estimators"].values()
    assert figures["rmse"] <= 0.40 and figures["unplaced"] == 0 and figures["nees"] < 3
