"""`relfc view`: watch and drive a running swarm in a browser. `relfc up` and `replay` share its options."""

import argparse
from pathlib import Path

from relfc_ros.cli import options
from relfc_ros.cli.output import say
from relfc_ros.cli.supervision import build_messages, supervise
from relfc_ros.errors import InputError
from relfc_ros.launcher.browser import LOOPBACK, ViewAddress
from relfc_ros.launcher.discovery import as_super_client, describe_network
from relfc_ros.launcher.node_specs import NodeSpec, planner_node
from relfc_ros.scenario.scenario import Scenario


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    _add_address(parser)
    parser.set_defaults(view=True)


def run(arguments: argparse.Namespace) -> int:
    scenario = options.scenario_from(arguments, is_rehearsal=False)
    nodes = with_view([], arguments, scenario)
    say(f"Watching {describe_network()}. Ctrl-C ends the view, and leaves the robots as they are.")
    with as_super_client():
        return int(bool(supervise(nodes, {}, None).deaths))


def add_view(parser: argparse.ArgumentParser) -> None:
    """Add --view and its options to a command that starts nodes."""
    group = parser.add_argument_group("the browser view")
    group.add_argument("--view", action="store_true", help="serve a live page, and print its address")
    _add_address(group)


def with_view(
    nodes: list[NodeSpec], arguments: argparse.Namespace, scenario: Scenario, prefix: str = ""
) -> list[NodeSpec]:
    """If the view is asked for: start to listen, print the address, and add the nodes that serve it."""
    if not arguments.view:
        for flag in ("open", "host", "port"):
            if getattr(arguments, flag):
                raise InputError(f"--{flag} is for the browser view. Add --view.")
        return nodes
    address = ViewAddress(arguments.host or LOOPBACK, arguments.port or 0)
    build_messages(nodes)  # first, or the browser would wait for a build
    say(f"View: {address.url}")
    if not address.is_private:
        say(
            "Other machines can reach it, unencrypted. Whoever learns the whole address can drive the robots."
        )
    if arguments.open:
        address.open_browser()
    title = Path(arguments.log[0] if prefix else scenario.source).absolute().name
    is_simulated = any(node.executable == "swarm_sim" for node in nodes)  # such a swarm has its planner
    planners = [planner_node(scenario)] * (scenario.settings.is_driven and not (prefix or is_simulated))
    return [*nodes, *planners, address.node(scenario, title, prefix, is_essential=not nodes)]


def _add_address(parser: argparse._ActionsContainer) -> None:
    add = parser.add_argument
    add("--open", action="store_true", help="open the page in a browser, if there is one")
    add("--host", metavar="ADDRESS", help=f"to listen on (default: {LOOPBACK}, this machine alone)")
    add("--port", type=int, metavar="N", help="default: any that is free")
