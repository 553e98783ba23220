"""Keeps the meaning of what a scenario of version 1 states. What it leaves out takes today's default."""

import dataclasses
from typing import Any

from relfc_ros.settings.kinds import merged, plain
from relfc_ros.settings.paper_model import adds_nothing_to_the_paper
from relfc_ros.settings.robot import LaserSettings, Mount, TopicSettings
from relfc_ros.settings.schema import VERSION, Individual, Settings

_TOPICS = plain(TopicSettings()) | {"scan": "scan"}


def upgrade(old: Settings) -> dict[str, Any]:
    """The changes that make a file of version 1 one of today's: by dotted key, with None to unset it."""
    changes: dict[str, Any] = {"version": VERSION}
    # `relfc design` spelled out these, though they were not used.
    if old.heading.shared is not False:
        changes["heading.drift"] = None
    if old.laser == LaserSettings() and old.control.obstacle_distance is None:
        changes["control.obstacle_distance"] = 0
    for name, own in old.robots.items():
        changes |= {f"robots.{name}.{key}": value for key, value in _whole_sections(old, own).items()}
    unchecked = merged(old, {"heading": {"drift": None}, "safety": {"checks": None}})
    if adds_nothing_to_the_paper(unchecked) and not old.is_mixed:  # which was taken for the paper's model
        changes |= {
            "simulation.model": "paper",
            "safety.checks": None if old.safety.checks else old.safety.checks,
        }
    return changes


def _whole_sections(old: Settings, own: Individual) -> dict[str, Any]:
    """A robot's own mounts and topics replaced the shared ones whole, and not key by key."""
    sections = {"mount": own.mount, "laser.mount": own.laser.get("mount")}
    whole: dict[str, Any] = {
        key: dataclasses.asdict(Mount()) | dict(given) for key, given in sections.items() if given
    }
    if own.topics:
        whole["topics"] = _TOPICS | dict(own.topics)
        if not (old.control.obstacle_distance or "obstacle_distance" in own.control or own.laser):
            whole["control.obstacle_distance"] = 0
    return whole
