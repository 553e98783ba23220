"""The report of a sweep: each measure against the swept setting."""

from pathlib import Path

from matplotlib.figure import Figure

from relfc_ros.metrics.result import LABELS, run_count, varied
from relfc_ros.report.page import Page
from relfc_ros.report.study import SUMMARY_NOTE, add_differences, describe, events
from relfc_ros.report.study_plots import legend_beside, use_log_scale
from relfc_ros.report.style import colours, shortened
from relfc_ros.simulation.contenders import label
from relfc_ros.simulation.sweep import Sweep, as_number


def write_sweep_report(path: str | Path, sweep: Sweep) -> None:
    """One HTML file that works offline. `sweep` is what `run_sweep` returns."""
    sweep_page(sweep).write(Path(path))


def write_sweep_figures(folder: str | Path, sweep: Sweep, file_format: str = "pdf") -> None:
    """The report's figure as a file of its own, in PDF or PNG."""
    sweep_page(sweep).save_figures(Path(folder), file_format)


def sweep_page(sweep: Sweep) -> Page:
    key, (first, *_) = sweep
    page = Page(f"Sweep of {key}: {Path(first.scenario.source).name}")
    page.paragraph(f"With {key} = {label(first.value)}: {describe(first.scenario, first.results)}")
    with page.figure("sweep", f"Each measure against {key}.", 8.5) as figure:
        _plot(figure, sweep)
    page.table([key, varied(first.results), *LABELS.values()], sweep.rows())
    page.paragraph(SUMMARY_NOTE)
    page.bullets(
        f"{key} = {label(value)}, {line}" for value, _, results in sweep.points for line in events(results)
    )
    if differences := sweep.differences():
        add_differences(page, differences, run_count(first.results))
    return page


def _plot(figure: Figure, sweep: Sweep) -> None:
    numbers = [number for point in sweep.points if (number := as_number(point.value)) is not None]
    is_numeric = len(numbers) == len(sweep.points)
    places = numbers if is_numeric else [float(index) for index in range(len(sweep.points))]
    points = sorted(zip(places, sweep.points), key=lambda pair: pair[0])
    palette = colours(dict.fromkeys(name for point in sweep.points for name in point.results))
    for number, measure in enumerate(LABELS, start=1):
        axes = figure.add_subplot(3, 2, number)
        for name, colour in palette.items():
            curve = [(x, each.results[name].summary()[measure]) for x, each in points if name in each.results]
            axes.plot(*zip(*curve), "o-" if is_numeric else "o", color=colour, label=shortened(name))
        axes.set(xlabel=sweep.key, ylabel=LABELS[measure])
        use_log_scale(axes)
        if not is_numeric:
            labels = [shortened(label(point.value)) for point in sweep.points]
            axes.set_xticks(places, labels, rotation=30, ha="right")
        elif 0 < 20 * min(places) <= max(places):
            axes.set_xscale("log")
        else:
            axes.locator_params("x", nbins=5)
    legend_beside(figure, axes)
