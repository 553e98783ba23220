"""Imports a scenario's classes. A starter does so first, so that an error comes once, and early."""

from pathlib import Path

from relfc_ros.control.law import Law
from relfc_ros.errors import InputError
from relfc_ros.estimation.base import Estimator
from relfc_ros.plugins.class_name import ClassName
from relfc_ros.scenario.scenario import Scenario

_BASES = {"control.law": Law, "estimator.kind": Estimator}


def import_classes(scenario: Scenario, with_law: bool = True) -> list[ClassName]:
    """Make its classes ready to run, and return their names. Raises InputError."""
    named = {
        key: name for key, name in scenario.settings.classes.items() if with_law or _BASES[key] is not Law
    }
    for key, name in named.items():
        try:
            name.load(_BASES[key], [*filter(None, [scenario.folder]), Path.cwd()])
        except InputError as error:
            raise InputError(f"{key}: {error}") from error.__cause__
    return list(named.values())
