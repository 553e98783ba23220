"""The estimators and the laws that a study compares, and the scenario under each."""

from collections.abc import Iterable
from typing import Any

from relfc_ros.errors import InputError
from relfc_ros.scenario.classes import import_classes
from relfc_ros.scenario.observability import check_observable
from relfc_ros.scenario.resolve import with_law
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.kinds import ValueKind, parsed
from relfc_ros.settings.robot import ESTIMATOR, LAW

Choices = Iterable[str | type] | str | type  # each a built-in name, `module:Class`, or a class


def label(choice: Any) -> str:
    """What tables call a choice, or a swept value."""
    return choice.__name__ if isinstance(choice, type) else str(choice)


class Contenders:
    """Each law with each estimator. Where a list is None, the scenario's own runs, with its own defaults."""

    def __init__(self, estimators: Choices | None, laws: Choices | None) -> None:
        self._estimators, self._laws = _named("estimators", ESTIMATOR, estimators), _named("laws", LAW, laws)
        self.varied = "estimator" if laws is None else "law" if estimators is None else "law/estimator"

    def scenarios(self, scenario: Scenario) -> dict[str, Scenario]:
        """The scenario under each contender, by its name and ready to run. Raises InputError."""
        variants = {name: with_law(scenario, law) for name, law in self._laws.items()} or {"": scenario}
        if self._estimators:
            variants = {
                f"{law}/{name}".removeprefix("/"): variant.with_estimator(kind)
                for law, variant in variants.items()
                for name, kind in self._estimators.items()
            }
        for variant in variants.values():
            import_classes(variant)
            check_observable(variant)
        return {name or str(scenario.settings.estimator.kind): variant for name, variant in variants.items()}


def _named(place: str, kind: ValueKind, choices: Choices | None) -> dict[str, str]:
    if choices is None:
        return {}
    named: dict[str, Any] = {}
    for each in choices if isinstance(choices, Iterable) and not isinstance(choices, str) else [choices]:
        if not isinstance(each, str | type):
            raise InputError(f"{place}: {each!r} cannot run. Give a name, or a class itself and no instance.")
        choice = each if isinstance(each, type) else parsed(kind, each, place)
        if named.setdefault(label(choice), choice) != choice:
            raise InputError(f"{place}: two are called {label(choice)!r}. Rename one.")
    if not named:
        raise InputError(f"{place}: the list is empty. Name at least one.")
    return named
