"""Builds one self-contained HTML page. Text is escaped, so it is never read as markup."""

import base64
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from html import escape
from numbers import Real
from pathlib import Path

from matplotlib.figure import Figure

from relfc_ros.errors import InputError
from relfc_ros.files import CREATOR
from relfc_ros.report.files import FIGURE_FORMATS, check_replaceable, write_file
from relfc_ros.report.style import WIDTH, new_figure, rendered

# The browser itself then refuses any request.
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'unsafe-inline'"
_CSS = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 58rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word; }
h2 { margin-top: 2.2rem; border-bottom: 1px solid #ddd; }
figure { margin: 1.5rem 0; text-align: center; }
figcaption { color: #555; font-size: 0.9rem; text-align: left; }
img, canvas { max-width: 100%; }
.table { overflow-x: auto; margin: 1rem 0; }
table { border-collapse: collapse; font-variant-numeric: tabular-nums; }
th, td { padding: 0.25rem 0.5rem; font-size: 0.9rem;
         border-bottom: 1px solid #ddd; text-align: left; }
td { white-space: nowrap; }
.number { text-align: right; }
"""


class Page:
    """An HTML page under construction, whose parts appear in the order in which they are added.

    with page.figure("error", "The error of each estimator.") as figure:
        figure.subplots().plot(times, errors)
    """

    def __init__(self, title: str) -> None:
        self._title = escape(title)
        self._parts = [f"<h1>{self._title}</h1>"]
        self._figures: dict[str, Figure] = {}

    def heading(self, text: str) -> None:
        self._parts.append(f"<h2>{escape(text)}</h2>")

    def paragraph(self, text: str) -> None:
        self._parts.append(f"<p>{escape(text)}</p>")

    def bullets(self, items: Iterable[str]) -> None:
        self._parts.append(f"<ul>{''.join(f'<li>{escape(item)}</li>' for item in items)}</ul>")

    def table(self, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
        """Add a table. Floats are shown to four digits, and None or a non-finite float as a dash."""
        body = list(rows)
        numeric = [any(isinstance(row[column], Real) for row in body) for column in range(len(header))]
        lines = [_row("th", header, numeric), *(_row("td", row, numeric) for row in body)]
        self._parts.append(f'<div class="table"><table>{"".join(lines)}</table></div>')

    @contextmanager
    def figure(self, name: str, caption: str, height: float = 3.6, width: float = WIDTH) -> Iterator[Figure]:
        """Yield a figure to draw on, and add it to the page when the block ends.

        `name` is its file's name in `save_figures`. Sizes are in inches.
        """
        with new_figure(height, width) as figure:
            yield figure
        self._figures[name] = figure
        picture = base64.b64encode(rendered(figure, "png")).decode()
        self._parts.append(
            f'<figure><img src="data:image/png;base64,{picture}" alt="{escape(name)}" '
            f'width="{round(100 * width)}"><figcaption>{escape(caption)}</figcaption></figure>'
        )

    def markup(self, html: str) -> None:
        """Add raw HTML. It is not escaped, so it must never come from a user."""
        self._parts.append(html)

    def write(self, path: Path) -> None:
        head = (
            f'<meta charset="utf-8"><meta name="generator" content="{CREATOR}">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<link rel="icon" href="data:,"><title>{self._title}</title><style>{_CSS}</style>'
        )
        body = "\n".join(self._parts)
        text = f'<!doctype html>\n<html lang="en"><head>{head}</head><body>\n{body}\n</body></html>\n'
        write_file(path, text.encode(errors="replace"))

    def save_figures(self, folder: Path, file_format: str) -> None:
        """Write each figure to `folder` as a file of its own, such as NAME.pdf or NAME.png."""
        if file_format not in FIGURE_FORMATS:
            raise InputError(f"{file_format!r} is not a figure's format. Give {' or '.join(FIGURE_FORMATS)}.")
        paths = {Path(folder) / f"{name}.{file_format}": figure for name, figure in self._figures.items()}
        for path in paths:
            check_replaceable(path)
        for path, figure in paths.items():
            write_file(path, rendered(figure, file_format))


def _row(tag: str, values: Sequence[object], numeric: Sequence[bool]) -> str:
    cells = (
        f"<{tag}{' class=number' * is_number}>{escape(_shown(value))}</{tag}>"
        for value, is_number in zip(values, numeric)
    )
    return f"<tr>{''.join(cells)}</tr>"


def _shown(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.4g}" if math.isfinite(value) else "–"
    return "–" if value is None else str(value)
