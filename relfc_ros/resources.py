"""Finds the package's data files, whether in a wheel, a source tree or a colcon install."""

import re
from functools import cache
from pathlib import Path

from relfc_ros.errors import RunError

PACKAGE = "relfc_ros"


@cache
def share_directory() -> Path:
    """The folder that holds package.xml, config/ and msg/."""
    here = Path(__file__).resolve().parent
    candidates = [here / "share", here.parent, *(prefix / "share" / PACKAGE for prefix in here.parents)]
    for folder in candidates:
        if (folder / "package.xml").is_file() and (folder / "config").is_dir():
            return folder
    raise RunError(f"{here}: the package's config folder is missing. Install {PACKAGE} again.")


def bundled_scenarios() -> dict[str, Path]:
    """The files of the scenarios that come with the package, by the bare name that selects each."""
    return {path.stem: path for path in sorted((share_directory() / "config").glob("*.yaml"))}


def version() -> str:
    """The release's number. It is read from package.xml, which every kind of install has."""
    manifest = (share_directory() / "package.xml").read_text(encoding="utf-8")
    return re.findall("<version>(.*)</version>", manifest)[0]
