"""The colours and style of every plot. Nothing here uses pyplot or leaves Matplotlib's settings changed.

Every plot must work with Ubuntu 22.04's Matplotlib, 3.5.
"""

import io
import math
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import cycle
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure
from matplotlib.text import Text
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from relfc_ros.files import CREATOR

# The palette of Okabe and Ito, which colour-blind readers can tell apart.
GREY, ORANGE, GREEN, BLUE, RED, PURPLE = "#7f7f7f", "#e69f00", "#009e73", "#0072b2", "#d55e00", "#cc79a7"
INK = "#222222"
_ESTIMATORS = {"raw": GREY, "mle": ORANGE, "rkf": GREEN, "jrkf": BLUE, "nrkf": RED, "crkf": INK}
_OTHERS = (PURPLE, "#56b4e9", "#882255", "#999933", "#332288")
PALETTE = (BLUE, ORANGE, GREEN, RED, *_OTHERS, GREY)

WIDTH = 9.0  # inches: a figure as wide as the page
_COLUMNS = 3  # of a grid of panels, at most
_SETTINGS = {
    "font.size": 10,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
}


def colours(estimators: Iterable[str]) -> dict[str, str]:
    """Assign a colour to each estimator or law. A built-in estimator has the same one in every report."""
    names = list(estimators)
    spare = cycle(_OTHERS if _ESTIMATORS.keys() & names else PALETTE)
    return {name: _ESTIMATORS.get(name) or next(spare) for name in names}


def panel_grid(count: int) -> tuple[int, int]:
    """The rows and columns of a grid for `count` panels."""
    columns = 2 if count == 4 else min(count, _COLUMNS)
    return math.ceil(count / columns), columns


def shortened(name: str) -> str:
    """Shorten a name to fit a label. Its end is kept, since that often tells it apart."""
    return name if len(name) <= 20 else f"{name[:11]}…{name[-8:]}"


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


@contextmanager
def new_figure(height: float, width: float) -> Iterator[Figure]:
    """Yield a styled figure to draw on. Sizes are in inches. No text in it is read as mathematics."""
    with _styled():
        figure = Figure(figsize=(width, height), layout="constrained")
        yield figure
        _label_log_axes(figure)
        for text in figure.findobj(Text):
            text.set_parse_math(False)  # so that a name with dollar signs stays a name


def legend_below(figure: Figure, axes: Any, columns: int) -> None:
    """Put the legend of `axes` under the figure, where it hides nothing. `rendered` makes room for it."""
    handles, labels = axes.get_legend_handles_labels()
    figure.legend(
        handles, labels, loc="upper center", bbox_to_anchor=(0.5, 0), ncol=columns, columnspacing=1.2
    )


def rendered(figure: Figure, file_format: str, dpi: int = 150) -> bytes:
    """Render a figure, and return the content of a png, pdf or svg file."""
    content, mark = io.BytesIO(), {"Software" if file_format == "png" else "Creator": CREATOR}
    with _styled():
        figure.savefig(content, format=file_format, dpi=dpi, bbox_inches="tight", metadata=mark)
    return content.getvalue()


def _label_log_axes(figure: Figure) -> None:
    """Label log axes with plain numbers, since Matplotlib's own labels need math text, which is off."""
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axis.get_scale() != "log":
                continue
            low, high = sorted(axis.get_view_interval())
            if high < 100 * low:
                axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 8 * low else "all"))
            axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
            axis.set_minor_formatter(NullFormatter())
