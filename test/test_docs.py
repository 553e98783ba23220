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

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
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


@pytest.mark.slow
@pytest.mark.parametrize("page", list(shell_pages()))
def test_the_commands_run(page, tmp_path):
    """A YAML block whose first line is `# name.yaml` is saved under that name first."""
    for block in blocks(page, "yaml"):
        if name := re.match(r"# (\w+\.yaml)\n", block):
            (tmp_path / name[1]).write_text(block)
    relfc = f'relfc() {{ {shlex.quote(sys.executable)} -m relfc_ros.cli.main "$@"; }}\n'
    script = "set -e\n" + relfc + "".join(blocks(page, "sh"))
    finished = subprocess.run(
        ["bash", "-c", script], cwd=tmp_path, capture_output=True, text=True, check=False
    )
    assert finished.returncode == 0, finished.stderr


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
