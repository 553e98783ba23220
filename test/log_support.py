"""Logs for the tests, and their analysis in this process."""

import csv
import json
import tracemalloc

from relfc_ros.analysis.evaluation import Evaluation
from relfc_ros.cli.main import main
from relfc_ros.logs.bags.reader import Bag
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.logs.opening import open_log
from relfc_ros.simulation.swarm import Swarm


def evaluated(*paths, estimators=("jrkf",), scenario=None, overrides=None):
    with open_log(paths, scenario, overrides) as log:
        return Evaluation(log, estimators).run()


def command_json(capsys, *words):
    assert main([*map(str, words), "--json"]) == 0, capsys.readouterr().err
    return json.loads(capsys.readouterr().out)


def write_csv(folder, **tables):
    """Each table is a list of rows, the header first."""
    folder.mkdir(exist_ok=True)
    for name, rows in tables.items():
        with (folder / f"{name}.csv").open("w", newline="") as stream:
            csv.writer(stream).writerows(rows)
    return folder


def simulated_tables(scenario):
    """A 2-D run as the tables of a CSV log."""
    readings = {"position": ["x", "y"], "range_bearing": ["range", "bearing"], "range": ["range"]}
    columns = readings[scenario.settings.sensor.kind]
    sightings = [["time", "agent", "neighbour", *columns]]
    inputs, truth = [["time", "agent", "vx", "vy"]], [["time", "agent", "x", "y"]]

    def note(moment):
        for name, measurement, step, place in zip(
            scenario.names, moment.measurements, moment.steps, moment.positions
        ):
            for other, values in zip(measurement.neighbours, measurement.values.tolist()):
                sightings.append([moment.time, name, other, *values[: len(columns)]])
            inputs.append([moment.time, name, *step.broadcast.velocity])
            truth.append([moment.time, name, *place.tolist()])

    Swarm(scenario).run(note)
    return {"measurements": sightings, "inputs": inputs, "truth": truth}


def peak_while_reading(path, count):
    """The most memory that reading a bag takes, in bytes. It must have `count` messages."""
    tracemalloc.start()
    with Bag(path) as bag:
        assert sum(1 for _ in bag.messages()) == count
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rewrite_bag(source, target, change):
    """`change(topic, receive time in ns, message)` gives any number of such triples."""
    from relfc_ros.logs.bags.types import typestore

    added = set()
    with Bag(source) as bag, BagWriter(target) as writer:
        for old_topic, old_time, data in bag.messages():
            for topic, time, message in change(old_topic, old_time, bag.decode(old_topic, data)):
                kind = message.__msgtype__
                if topic not in added:
                    added.add(topic)
                    writer.add_topic(topic, kind)
                writer.write(topic, time, bytes(typestore().serialize_cdr(message, kind)))
    return target
