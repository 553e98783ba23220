"""Keeps a scenario that comes from inside a log from naming any code to run."""

from collections.abc import Callable

from relfc_ros.settings.kinds import merged
from relfc_ros.settings.loader import Overrides
from relfc_ros.settings.schema import Settings


def without_classes(settings: Settings, overrides: Overrides, note: Callable[[str], object]) -> Settings:
    """The settings with a built-in law and estimator for any class but those of the user's `overrides`."""
    foreign = {
        key: name for key, name in settings.classes.items() if not {key, key.partition(".")[0]} & {*overrides}
    }
    if "control.law" in foreign:  # whose links are designed alike. No log is run through a law.
        settings = merged(settings, {"control": {"law": "displacement"}})
    if name := foreign.get("estimator.kind"):
        note(f"The log names the estimator {name}. A log never imports code, so it runs only if you name it.")
        settings = merged(settings, {"estimator": {"kind": None, "learn": settings.estimator.learn or None}})
    return settings
