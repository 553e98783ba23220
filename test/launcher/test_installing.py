"""What rosdep and the manual's pip line install covers what the package imports."""

import re
import shlex
import subprocess
import sys

import pytest
from support import ROOT

from relfc_ros.errors import PIP_LINE, RunError, missing_library
from relfc_ros.launcher.node_specs import new_bag_path

PYPROJECT = (ROOT / "pyproject.toml").read_text()
REQUIRED = re.findall(r'"(.*)"', re.search(r"^dependencies = \[(.*?)\]", PYPROJECT, re.M | re.S)[1])
ROSDEP_KEYS = re.findall(r"<exec_depend>(.*?)<", (ROOT / "package.xml").read_text())
#: The libraries that come with another, and the one that nothing depends on.
BROUGHT_BY = {"lz4": "mcap", "zstandard": "mcap", "transforms3d": "tf_transformations"}
OPTIONAL = "cvxpy"


def name_of(requirement):
    return re.match(r"\w+", requirement)[0].lower().removeprefix("py")  # PyYAML is python3-yaml


def test_rosdep_or_the_pip_line_gives_every_library():
    from_pip = [word for word in shlex.split(PIP_LINE)[3:] if not word.startswith("-")]
    given = {*map(name_of, from_pip), *(key.removeprefix("python3-") for key in ROSDEP_KEYS)}
    assert {BROUGHT_BY.get(name, name) for name in map(name_of, REQUIRED)} - given == {OPTIONAL}
    assert all(word in REQUIRED or word.isalpha() for word in from_pip)


def test_ci_pins_every_requirement():
    lists = re.findall(r"^(?:requires|dependencies|ros|cluster|dev) = \[(.*?)\]$", PYPROJECT, re.M | re.S)
    required = set(re.findall(r'"([\w-]+)[^"]*"', "".join(lists).lower()))
    pinned = set(re.findall(r"(.+)==", (ROOT / ".ci" / "constraints" / "main.txt").read_text()))
    assert {"numpy", "pytest", "setuptools"} <= required <= pinned, "run: make pins"


@pytest.mark.parametrize("page", ["docs/ros.md", ".github/workflows/ros.yml"])
def test_there_is_one_pip_line(page):
    assert PIP_LINE in (ROOT / page).read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("module", "remedy"),
    [
        ("rosbags.typesys", PIP_LINE),
        ("matplotlib", "sudo apt install python3-matplotlib"),
        ("openpyxl", "sudo apt install python3-openpyxl"),
        ("nav_msgs", "rosdep install"),
    ],
)
def test_a_missing_library_has_its_own_command(module, remedy):
    assert remedy in str(missing_library(module))


def test_a_command_that_lacks_a_library_gives_the_pip_line():
    script = "import sys; sys.modules['mcap'] = None; from relfc_ros.cli.main import main; sys.exit(main())"
    command = [sys.executable, "-c", script, "info", ROOT / "test" / "compatibility" / "v1" / "bag"]
    finished = subprocess.run(command, capture_output=True, text=True, check=False)
    assert finished.returncode == 1 and PIP_LINE in finished.stderr


def test_a_recording_is_refused_before_it_starts_without_the_libraries(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "rosbags", None)
    with pytest.raises(RunError, match=re.escape(PIP_LINE)):
        new_bag_path(str(tmp_path / "bag"))


@pytest.mark.ros
def test_the_manuals_way_to_import_tf2_msgs_works():
    page = (ROOT / "docs" / "ros.md").read_text(encoding="utf-8")
    script = re.search(r"```python\n(.*?)```", page, re.S)[1] + "print(TFMessage().transforms)"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"
