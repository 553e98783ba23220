import re

import pytest
from support import ROOT

from relfc_ros.cli.main import main
from relfc_ros.resources import version


@pytest.mark.parametrize("file", ["pyproject.toml", "CITATION.cff"])
def test_the_version_is_the_one_that_the_package_declares(file, capsys):
    (declared,) = re.findall(r'^version(?: =|:) "?([\w.]+)', (ROOT / file).read_text(), re.MULTILINE)
    with pytest.raises(SystemExit) as ending:
        main(["--version"])
    assert (ending.value.code, capsys.readouterr().out) == (0, f"relfc {declared}\n")


def test_the_changelog_begins_with_this_version():
    changelog = (ROOT / "CHANGELOG.md").read_text(encoding="utf-8")
    assert re.findall("^## (.*)", changelog, re.MULTILINE)[0] == version()
