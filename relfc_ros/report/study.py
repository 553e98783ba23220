"""The report of a study, or of one run of the nodes."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from relfc_ros.metrics import comparison
from relfc_ros.metrics.result import LABELS, Result, run_count, summary_rows, varied
from relfc_ros.report import study_plots as plots
from relfc_ros.report.animation import animation
from relfc_ros.report.framework import plot_framework
from relfc_ros.report.page import Page
from relfc_ros.report.style import panel_grid
from relfc_ros.scenario.scenario import Scenario

SUMMARY_NOTE = (
    "The estimation error is a norm over all edges, so it grows with their number, and is larger than any "
    "one estimate's error. The trace is a sum over all edges, at the last step. The errors and NEES are "
    "means over the last tenth of the run and over runs. Closest is the least distance between two robots "
    "at any step of any run. Drift is the speed of the swarm's centre beyond what was commanded, over the "
    "last half of a run."
)
_CAPTIONS = {
    "covariance_trace": "What the filters believe their squared error to be, summed over all directed edges.",
    "estimation_error": (
        "The paper's ε: a norm over all {edges:,} directed edges. Divide it by {root:.3g}, the root of "
        "their number, for the RMS error of one estimate."
    ),
    "formation_error": "RMS distance of the robots from the commanded shape, after the best rigid alignment.",
}


def write_study_report(path: str | Path, scenario: Scenario, results: Mapping[str, Result]) -> None:
    """One HTML file that works offline. `results` is what `run_study` returns."""
    study_page(scenario, results).write(Path(path))


def write_study_figures(
    folder: str | Path, scenario: Scenario, results: Mapping[str, Result], file_format: str = "pdf"
) -> None:
    """Each of the report's figures as a file of its own, in PDF or PNG."""
    study_page(scenario, results).save_figures(Path(folder), file_format)


def study_page(scenario: Scenario, results: Mapping[str, Result]) -> Page:
    page = Page(f"Formation study: {Path(scenario.source).name}")
    page.paragraph(describe(scenario, results))
    page.table([varied(results), *LABELS.values()], summary_rows(results))
    page.paragraph(SUMMARY_NOTE)
    page.bullets([*scenario.notices, *events(results)])
    if len(results) > 1:
        _add_comparison(page, results)
    _add_set_up(page, scenario)
    _add_motion(page, scenario, results)
    _add_measures(page, scenario, results)
    return page


def describe(scenario: Scenario, results: Mapping[str, Result]) -> str:
    settings, runs = scenario.settings, run_count(results)
    law = "no control law" if scenario.design.law == "none" else f"the {scenario.design.law} law"
    law = "each law" if "law" in varied(results) else law
    kinds = " and ".join(each.kind for each in settings.all_sensors)
    counted = "One simulated run" if runs == 1 else f"{runs:,} simulated runs"
    return (
        f"{counted} from seed {settings.simulation.seed}, on the same random numbers for every "
        f"{varied(results)}. {len(scenario.names):,} robots in {scenario.dimension}-D, with {kinds} "
        f"sensors on {scenario.directed_edges.shape[1]:,} directed edges, and {law} at "
        f"{settings.control.rate:g} Hz."
    )


def events(results: Mapping[str, Result]) -> list[str]:
    """What went wrong in the runs: the warnings first, and then the counts."""
    warnings = [f"{name}: {warning}" for name, each in results.items() for warning in each.warnings.values()]
    return warnings + [
        f"{name}: {count:,} {event}" for name, each in results.items() for event, count in each.events.items()
    ]


def add_differences(page: Page, differences: comparison.Differences, runs: int) -> None:
    page.heading("Comparison")
    page.paragraph(comparison.caption(runs))
    if runs > 1:
        header = ["pair", *(LABELS[measure] for measure in comparison.COMPARED)]
        page.table(header, comparison.difference_rows(differences))


def _add_comparison(page: Page, results: Mapping[str, Result]) -> None:
    differences, runs = comparison.paired_differences(results), run_count(results)
    add_differences(page, differences, runs)
    if runs > 1:
        caption = (
            "Each run's difference, and their mean with its 95% confidence interval, hollow if that has 0."
        )
        with page.figure("differences", caption, 1.3 + 0.45 * len(differences)) as figure:
            plots.plot_differences(figure, results, differences)


def _add_set_up(page: Page, scenario: Scenario) -> None:
    page.heading("Set-up")
    if scenario.nominal.any():
        with page.figure("formation", "The nominal formation and its links.", 5.0, 7.0) as figure:
            plot_framework(figure, scenario)
    caption = (
        "The disturbance's covariance between robots, and the first sensor's noise. "
        f"Samples in a sighting: {scenario.settings.all_sensors[0].samples}; raw uses one."
    )
    if len(scenario.names) > plots.MAX_IN_MATRIX:
        caption += f" Q is cut to the first {plots.MAX_IN_MATRIX} robots."
    with page.figure("noise", caption) as figure:
        plots.plot_noise(figure, scenario)


def _add_motion(page: Page, scenario: Scenario, results: Mapping[str, Result]) -> None:
    page.heading("Motion")
    turning = " Drag to turn the view." * (scenario.dimension == 3)
    leaders = " Leaders are orange." * bool(scenario.design.leaders)
    page.paragraph(f"The true positions in the first run.{leaders}{turning}")
    page.markup(animation(scenario, results))
    shown = plots.main_estimator(scenario, results)
    height = 3.0 if scenario.dimension == 2 else 3.5
    with page.figure("forming", f"Three moments of the first run, under {shown}.", height) as figure:
        plots.plot_forming(figure, scenario, results[shown])
    rows, columns = panel_grid(len(results))
    height = rows * (min(9.0 / columns, 5.0) + 0.4 * (scenario.dimension == 3)) + 0.4
    with page.figure("paths", "The robots' true paths in the first run.", height) as figure:
        plots.plot_paths(figure, scenario, results)


def _add_measures(page: Page, scenario: Scenario, results: Mapping[str, Result]) -> None:
    page.heading("Errors")
    has_bands = any(result.count > 1 for result in results.values())
    edges = scenario.directed_edges.shape[1]
    for measure, template in _CAPTIONS.items():
        caption = template.format(edges=edges, root=edges**0.5)
        if _is_measured(page, results, measure):
            bands = " Means over the runs, with bands of ±1σ." * has_bands
            with page.figure(measure, caption + bands) as figure:
                plots.plot_measure(figure, results, measure)
    if _is_measured(page, results, "nees"):
        caption = (
            "Normalised estimation error squared, per dimension, over all edges and runs; 1 is honest. "
            "The dotted chi-square bounds are exact for independent edge errors, such as raw's and mle's. "
            "A filter's edges share their robots' disturbance, so they scatter more. The dashed bounds "
            "count only the N - 1 offsets that N robots have, and are a guide rather than exact."
        )
        with page.figure("nees", caption, 2.4 * panel_grid(len(results))[0] + 0.5) as figure:
            plots.plot_nees(figure, scenario, results)


def _is_measured(page: Page, results: Mapping[str, Result], measure: str) -> bool:
    """If it is not, the page says so."""
    if any(np.isfinite(result.mean(measure)).any() for result in results.values()):
        return True
    page.paragraph(f"Not measurable in this study: {measure.replace('_', ' ')}.")
    return False
