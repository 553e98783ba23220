"""`relfc design`: chooses a formation's links, weights and leaders, and certifies that they work."""

import argparse
import math
from pathlib import Path

from relfc_ros.cli import options, outputs
from relfc_ros.cli.output import print_json, print_table, say
from relfc_ros.errors import InputError
from relfc_ros.files import atomic
from relfc_ros.plugins.class_name import ClassName
from relfc_ros.scenario.gains import settling_time
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import dump_settings

_MOST_EDGES_SHOWN = 60


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument(
        "--out", type=Path, metavar="FILE", help="write the complete scenario, for every robot"
    )
    parser.add_argument(
        "--draw", type=Path, metavar="FILE.png", help="draw the framework, as PNG, PDF or SVG"
    )
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    out: Path | None = arguments.out
    wanted = {"--out": (out, outputs.DESIGN), "--draw": (arguments.draw, outputs.PICTURE)}
    outputs.check_outputs(wanted, arguments.scenario)
    scenario = options.scenario_from(arguments)
    design = scenario.design
    if design.law == "none":
        raise InputError(f"{scenario.source}: control.law is none, so there is nothing to design.")
    if arguments.draw:
        from relfc_ros.report.framework import draw_framework

        draw_framework(arguments.draw, scenario)
        say(f"Wrote {arguments.draw}")
    if out:
        _write(out, dump_settings(scenario.settings))
        say(f"Wrote {out}")
    weights = next(iter(design.weights.values())).tolist()
    edges = [[*edge, weight] for edge, weight in zip(design.edges, weights)]
    if not arguments.json:
        _describe(scenario, edges)
        return
    figures = {
        "eigenvalue_ratio": design.eigenvalue_ratio,
        "settling_time": settling_time(design, scenario.gains),
    }
    figures = dict.fromkeys(figures, math.nan) if isinstance(design.law, ClassName) else figures
    print_json({"law": design.law, "edges": edges, "leaders": design.leaders, **figures})


def _describe(scenario: Scenario, edges: list[list]) -> None:
    design, count, dimension = scenario.design, len(scenario.nominal), scenario.dimension
    print(f"{count} agents in {dimension}-D, {len(edges)} links, {design.law} law")
    if scenario.layouts:
        print("The robots choose their places, so the names below stand for places")
    if design.law == "affine":
        print(f"Leaders: {', '.join(design.leaders)}")
        print(f"Certified for {', '.join(scenario.shapes)}: in equilibrium and semidefinite to 1e-9,")
        print(f"  of rank {count - dimension - 1}, and the leaders fix the followers")
    else:
        print("Certified: the links connect every agent")
    if isinstance(design.law, ClassName):
        print("Whether your law settles on them is not checked")
    else:
        print(f"Eigenvalue ratio: {design.eigenvalue_ratio:.4g}")
        seconds, rate = settling_time(design, scenario.gains), scenario.settings.control.rate
        print(f"Settling time: about {seconds:.3g} s at {rate:g} Hz, if no speed limit binds")
    if len(edges) <= _MOST_EDGES_SHOWN:
        print()
        print_table(["from", "to", "weight"], edges)


def _write(path: Path, text: str) -> None:
    """Write the file atomically, since robots may be about to load it."""
    try:
        with atomic(path, "w", encoding="utf-8") as stream:
            stream.write(text)
    except OSError as error:
        raise InputError(f"--out {path}: {error.strerror}. Name another file.") from None
