"""`relfc info`: lists the topics that a bag really holds, with their types and message counts."""

import argparse
from pathlib import Path

from relfc_ros.cli import options
from relfc_ros.cli.output import print_json, print_table, say
from relfc_ros.logs.bags.reader import Bag


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("bag", type=Path, metavar="BAG", help="a rosbag2 folder, or a .mcap or .db3 file")
    options.add_json(parser)


def run(arguments: argparse.Namespace) -> None:
    with Bag(arguments.bag) as bag:
        topics, duration = bag.topics, (bag.end - bag.start) / 1e9
    for warning in bag.warnings:
        say(warning)
    total = sum(topic.count for topic in topics.values())
    if arguments.json:
        listed = {name: vars(topic) for name, topic in topics.items()}
        print_json({"messages": total, "duration": duration, "topics": listed, "warnings": bag.warnings})
        return
    print(f"{total:,} messages on {len(topics):,} topics in {duration:,.3f} s")
    if topics:
        rows = [[name, topic.type, topic.count] for name, topic in topics.items()]
        print_table(["topic", "type", "messages"], rows)
