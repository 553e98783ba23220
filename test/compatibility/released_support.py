"""The files that each release wrote, and how today's results are compared with theirs.

These tests use only the `relfc` command and relfc_ros.api, so that they outlast any change inside.
"""

import contextlib
import dataclasses
import io
import json
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

from relfc_ros.cli.main import main

HERE = Path(__file__).parent
V1, V2 = HERE / "v1", HERE / "v2"


def stored(release, name):
    return json.loads((release / f"{name}.json").read_text(encoding="utf-8"))


def assert_kept(released, today, place="", tolerance=1e-9):
    """Every released value comes back the same. Mappings may have gained keys, at any depth."""
    if isinstance(released, dict):
        assert isinstance(today, dict), f"{place} is no longer a mapping"
        for key, value in released.items():
            assert key in today, f"{place}/{key} is gone"
            assert_kept(value, today[key], f"{place}/{key}", tolerance)
    elif isinstance(released, list):
        assert isinstance(today, list) and len(today) == len(released), f"{place}: {released} is now {today}"
        for index, pair in enumerate(zip(released, today)):
            assert_kept(*pair, f"{place}/{index}", tolerance)
    elif isinstance(released, float):
        assert today == pytest.approx(released, rel=tolerance, abs=1e-12), place
    else:
        assert today == released, place


def run(*words):
    """Run relfc in this process, and return what it printed on stdout and on stderr."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        try:
            status = main([str(word) for word in words])
        except SystemExit as ending:
            status = ending.code
    assert status == 0, err.getvalue()
    return out.getvalue(), err.getvalue()


def run_json(*words):
    return json.loads(run(*words, "--json")[0])


def plain(value):
    """Settings and arrays as JSON would hold them."""
    if dataclasses.is_dataclass(value):
        return {field.name: plain(getattr(value, field.name)) for field in dataclasses.fields(value)}
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def documented(scenario):
    """A scenario's documented attributes."""
    names = ("names", "nominal", "directed_edges", "settings")
    return {name: plain(getattr(scenario, name)) for name in names}
