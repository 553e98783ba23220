"""A study's means and paired differences as a LaTeX table, which needs no package."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from relfc_ros.metrics.comparison import COMPARED, caption, difference_rows, mean_rows, paired_differences
from relfc_ros.metrics.result import LABELS, Result, run_count, varied
from relfc_ros.report.files import TABLE_MARK, write_file

_ESCAPED = {letter: f"\\{letter}" for letter in "#$%&_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "\n": " ",
}
_SIGNS = {"±": r"$\pm$", "+": "$+$", "-": "$-$"}


def write_study_table(path: str | Path, results: Mapping[str, Result]) -> None:
    """A `tabular` to \\input. `results` is what `run_study` returns."""
    runs = run_count(results)
    blocks = [mean_rows(results), difference_rows(paired_differences(results)) if runs > 1 else []]
    header = " & ".join(map(_text, [varied(results), *(LABELS[measure] for measure in COMPARED)]))
    lines = [TABLE_MARK, f"% Means over the runs. {caption(runs) * (len(results) > 1)}".rstrip()]
    lines += [rf"\begin{{tabular}}{{l{'l' * len(COMPARED)}}}", r"\hline", rf"{header} \\"]
    for rows in filter(None, blocks):
        lines += [r"\hline", *map(_row, rows)]
    write_file(Path(path), "\n".join([*lines, r"\hline", r"\end{tabular}", ""]).encode())


def _row(cells: Sequence[str]) -> str:
    figures = (cell.translate(str.maketrans(_SIGNS)) for cell in cells[1:])
    return " & ".join([_text(cells[0]).replace(" - ", " $-$ "), *figures]) + r" \\"


def _text(words: str) -> str:
    return words.translate(str.maketrans(_ESCAPED))
