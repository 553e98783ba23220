"""The manual is true: its commands run, its scenarios load, and its links lead somewhere."""

import os
import re
import shlex
import subprocess
import sys

import pytest
from support import ROOT

from relfc_ros.cli.main import _parser
from relfc_ros.scenario.resolve import resolve
from relfc_ros.settings.loader import parse_settings
from relfc_ros.settings.reference import with_reference

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted(ROOT.glob("docs/*.md"))]
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


def shell_pages():
    for page in PAGES:
        if commands := "".join(blocks(page, "sh")):
            needs_ros = re.search(r"relfc (up|replay)", commands)
            yield pytest.param(page, id=page.name, marks=[pytest.mark.ros] if needs_ros else [])


def is_shown_truly(shown, printed):
    """Whether a page's output is what was printed. In it, … stands for any text.

    A simulation's figures depend on rounding, and so on the machine. Each may be off by a third.
    """
    number = r"(?<![\w.])\d+(?:\.\d+)?(?![\w])"
    shown, printed = " ".join(shown.split()), " ".join(printed.split())
    words = (re.escape(part).replace("…", ".*?") for part in re.split(number, shown))
    found = re.fullmatch(f"({number})".join(words), printed)
    figures = [float(each) for each in re.findall(number, shown)]
    return bool(found) and list(map(float, found.groups())) == pytest.approx(figures, rel=1 / 3)


@pytest.mark.parametrize(
    ("printed", "is_true"),
    [
        ("r1 is 0.11 m off.\nSo is r2.", True),
        ("r1 is 0.2 m off.\nSo is r2.", False),
        ("r2 is 0.1 m off.\nSo is r1.", False),
        ("Careful! r1 is 0.1 m off.\nSo is r2.", False),
    ],
)
def test_output_may_differ_only_in_its_digits_and_where_it_is_cut(printed, is_true):
    assert is_shown_truly("r1  is 0.1 m off.\n…\n", printed) == is_true


@pytest.mark.slow
@pytest.mark.parametrize("page", list(shell_pages()))
def test_the_commands_run(page, tmp_path):
    """A block whose first line is `# name.yaml` or `# name.py` is saved under that name first.

    An `output` block is what the `sh` block before it prints.
    """
    for block in blocks(page, "(?:yaml|python)"):
        if name := re.match(r"# (\w+\.(?:yaml|py))\n", block):
            (tmp_path / name[1]).write_text(block)
    relfc = f'relfc() {{ {shlex.quote(sys.executable)} -m relfc_ros.cli.main "$@"; }}\n'
    script = "set -e\nexec 2>&1\n" + relfc + "printf '\\0'\n".join(blocks(page, "sh"))
    finished = subprocess.run(["bash", "-c", script], cwd=tmp_path, capture_output=True, check=False)
    printed = re.sub(r"\r[^\r\n\0]*% \|[^\r\n\0]*", "", finished.stdout.decode())  # less the progress bars
    assert finished.returncode == 0, printed
    outputs = iter(printed.split("\0"))
    for language, block in blocks(page, "(sh|output)"):
        if language == "sh":
            output = next(outputs)
        else:
            assert is_shown_truly(block, output), output


@each_page
def test_commands_that_are_too_long_to_run_at_least_parse(page):
    for line in "".join(blocks(page, "text")).splitlines():
        if line.startswith("relfc "):
            words = shlex.split(line, comments=True)[1:]
            assert _parser(words[0]).parse_args(words).run


@each_page
def test_the_scenarios_load(page):
    for block in blocks(page, "yaml"):
        if re.search("^formation:", block, re.MULTILINE):
            assert resolve(parse_settings(block, page.name), page.name).names


@each_page
def test_the_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        path = page.parent / target if target else page
        assert os.path.exists(path), target
        if anchor:
            headings = re.findall("^#+ (.*)", path.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]


def test_the_scenario_reference_is_the_schemas():
    page = (ROOT / "docs" / "scenario.md").read_text(encoding="utf-8")
    assert page == with_reference(page), "run: make reference"
