"""The stored release, and the ways in which today's package is compared with it."""

import ast
import contextlib
import dataclasses
import inspect
import io
import json
import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import pytest

from relfc_ros.cli.main import main

V1 = Path(__file__).parent / "v1"


def stored(name):
    return json.loads((V1 / f"{name}.json").read_text(encoding="utf-8"))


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


def words_of(line, **places):
    """A stored command line as words, with the folders filled in."""
    return [word.format(v1=V1, **places) for word in line.split()]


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


def json_keys(value, path=""):
    """The path of every value in a JSON document, with its type. The items of a list share a path."""
    if isinstance(value, dict):
        return {found for key, item in value.items() for found in json_keys(item, f"{path}.{key}")}
    if isinstance(value, list):
        return {f"{path} list", *(found for item in value for found in json_keys(item, f"{path}[]"))}
    kind = {bool: "boolean", int: "number", float: "number", str: "string"}.get(type(value))
    return {path, f"{path} {kind}"} if kind else {path}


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


def parameters_of(function):
    """Each parameter's name, kind and default. A required one has the default None."""
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def launch_arguments(path):
    """Name -> default, or None for a required argument. The file is read, not run."""
    for node in ast.parse(path.read_text(encoding="utf-8")).body:
        if isinstance(node, ast.Assign | ast.AnnAssign):
            target = node.targets[0] if isinstance(node, ast.Assign) else node.target
            if ast.unparse(target) == "ARGUMENTS":
                entries = zip(node.value.keys, node.value.values)
                return {ast.literal_eval(name): ast.literal_eval(entry.elts[0]) for name, entry in entries}
    raise AssertionError(f"{path.name} has no table of ARGUMENTS")


def flags_of(command):
    """The flags that a command's help lists."""
    return set(re.findall(r"(?:^  |, )(--[a-z][\w-]*)", run(command, "--help")[0], re.MULTILINE))
