"""How a node that needs the whole scenario is given it."""

from relfc_ros.nodes.support.running import RelfcNode
from relfc_ros.scenario.resolve import load_scenario, resolve
from relfc_ros.scenario.scenario import Scenario
from relfc_ros.settings.loader import parse_settings


def scenario_of(node: RelfcNode) -> Scenario:
    source = node.parameter("scenario", "demo", "A scenario file, or a bundled scenario's name.")
    text = node.parameter("resolved", "", "A complete scenario as YAML text, in place of `scenario`.")
    return resolve(parse_settings(text, source), source) if text else load_scenario(source)
