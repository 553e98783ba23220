"""The scenarios of `relfc init` with a robot that dies and with a bad radio, for docs/faults.md."""

from functools import partial

import numpy as np

from bench.seeds import SEEDS, cells, over_seeds
from relfc_ros.formation.geometry import closest_distance
from relfc_ros.scenario.resolve import resolve
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.scenario.starter.sensors import SENSORS
from relfc_ros.scenario.starter.text import combinations, starter_text
from relfc_ros.sensing.frames import rotated
from relfc_ros.settings.loader import parse_settings
from relfc_ros.simulation.swarm import Swarm

ROBOTS = 4
DISTINCT = [sensor for sensor in SENSORS if sensor != "aruco"]  # which is simulated just as `apriltag` is
RADIOS = {"1 s late": {"link.delay": 1}, "90% lost": {"link.loss": 0.9}}


def starter(base: str, sensor: str, seed: int, changes: dict) -> Scenario:
    text = starter_text(base, sensor, ROBOTS)
    return resolve(parse_settings(text, "init", changes | {"simulation.seed": seed}), "init")


def death(sensor: str, seed: int) -> tuple[float, bool]:
    """The front robot dies, and the one behind is steered straight at it. The seeds take the bases in turn.

    Returns the closest that any came to it, over `safe_distance`, and whether all got past it.
    """
    bases = [base for base, _, _ in combinations(None, sensor, ROBOTS)]
    plain = starter(base := bases[seed % len(bases)], sensor, seed, {})
    control, formed = plain.settings.control, 45 if sensor == "uwb" else 20
    span, speed = np.ptp(plain.nominal[:, 0]), 0.6 * control.max_speed
    front = int(plain.nominal[:, 0].argmax())
    way = plain.nominal[front] / np.linalg.norm(plain.nominal[front])
    changes = {
        "formation.start": dict(zip(plain.names, plain.nominal.tolist())),
        "simulation.start_sigma": 0.1,
        "simulation.placement_error": 0.3,
        "manoeuvre": [{"at": formed, "velocity": (speed * way).tolist()}],
        "simulation.faults": [{"robot": plain.names[front], "kind": "dead", "at": formed + 3}],
        "simulation.duration": formed + 3 + 2.5 * span / speed,
    }
    swarm, gaps = Swarm(starter(base, sensor, seed, changes)), []
    ahead = rotated(way, swarm.environment.world.forward)
    result = swarm.run(lambda at: gaps.append(np.delete(at.positions - at.positions[front], front, axis=0)))
    assert not any("failed check" in event for event in result.events), (base, sensor, seed, result.warnings)
    return np.linalg.norm(gaps, axis=2).min() / control.safe_distance, bool((gaps[-1] @ ahead > 0).all())


def bad_radio(base: str, sensor: str, radio: str, seed: int) -> tuple[bool, bool, float]:
    """Whether they form to a tenth of their spacing, or else stand, and the closest over `safe_distance`."""
    scenario = starter(base, sensor, seed, RADIOS[radio])
    result, spacing = Swarm(scenario).run(), closest_distance(scenario.nominal)
    end = result.paths[-len(result.paths) // 10 :]
    has_formed = result.summary()["formation_error"] < spacing / 10
    stands = np.linalg.norm(end - end[0], axis=2).max() < spacing / 10
    return (
        has_formed,
        stands and not has_formed,
        result.min_distance / scenario.settings.control.safe_distance,
    )


def measure() -> list[tuple[str, str]]:
    rows = []
    for sensor, runs in over_seeds({sensor: partial(death, sensor) for sensor in DISTINCT}, SEEDS).items():
        shares, passed = np.array(runs).T
        rows.append((f"`{sensor}`", cells(f"{shares.min():.2f}", f"{passed.sum():.0f} of {len(runs)}")))
    pairs = [each[:2] for each in combinations(None, None, ROBOTS) if each[1] in DISTINCT]
    for radio in RADIOS:
        trials = {pair: partial(_seeded, *pair, radio, number) for number, pair in enumerate(pairs)}
        formed, stood, shares = np.array([runs[0] for runs in over_seeds(trials, 1).values()]).T
        rows.append((radio, cells(len(pairs), int(formed.sum()), int(stood.sum()), f"{shares.min():.2f}")))
    return rows


def _seeded(base: str, sensor: str, radio: str, first: int, seed: int) -> tuple[bool, bool, float]:
    """Each pair of base and sensor gets a start of its own."""
    return bad_radio(base, sensor, radio, first + seed)
