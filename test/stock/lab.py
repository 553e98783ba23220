"""A lab that follows the manual: `relfc init`, the stock drivers, and each robot's nodes, in this process.

Import this only where there is ROS.
"""

import json
import math
import re
import shlex
import time
from contextlib import contextmanager, redirect_stdout
from functools import partial
from io import StringIO
from itertools import combinations
from pathlib import Path

import numpy as np
import rclpy
import yaml
from layouts import driver_layouts
from rclpy.parameter import Parameter
from rosgraph_msgs.msg import Clock
from support import PATIENCE, Background, Ros

from relfc_ros.agent.broadcast import UNARMED, State
from relfc_ros.agent.io.wire import seconds
from relfc_ros.api import load_scenario
from relfc_ros.cli.main import main
from relfc_ros.launcher.node_specs import on_sim_time, robot_nodes
from relfc_ros.msg import ControlInput
from relfc_ros.nodes.formation_agent import FormationAgent
from relfc_ros.nodes.sensor_bridge import SensorBridge
from relfc_ros.nodes.support.running import new_executor, stamp
from relfc_ros.nodes.watchdog import Watchdog
from stock import sensors
from stock.bases import BASES, STEP

_NODES = {"formation_agent": FormationAgent, "watchdog": Watchdog, "sensor_bridge": SensorBridge}
TAG_SIZE = 0.12  # m, as they are printed


@contextmanager
def open_lab(folder, *arguments, **options):
    """A `Lab` on the nodes' own executor, which is far quicker with so many."""
    with Ros(new_executor) as ros:
        yield Lab(ros, folder, *arguments, **options)


class Lab:
    """It returns once the agents run. The clock waits for them, and stands between calls.

    `detector` replaces what init says of that. `systems` are the drones' MAVLink ids. `states` has each state
    that each robot has been in. The one change to the file is the package of a driver's own message type.
    """

    def __init__(self, ros, folder, base, sensor, count, seed=0, detector=None, systems=None):
        self._ros, self.path, self._ticks = ros, folder / "lab.yaml", 1000
        detector = self._init(base, sensor, count) | (detector or {})
        self.scenario, random = load_scenario(self.path), np.random.default_rng(seed)
        self.heard, self.states = {}, {name: set() for name in self.scenario.names}
        self.closest, self.bases = math.inf, []
        spacing, flies = self.scenario.settings.formation.spacing, base == "mavros"
        for number, name in enumerate(self.scenario.names):
            options = {}
            if flies:
                system = systems[number] if systems else number + 1
                options = {"mavros": self._node("mavros", f"/{name}/mavros"), "system": system}
            angle = math.tau * (number + random.uniform(-0.1, 0.1)) / count
            radius = spacing / (2 * math.sin(math.pi / count)) * random.uniform(1.25, 1.45)
            position = (radius * math.cos(angle), radius * math.sin(angle), random.uniform(4, 6) * flies)
            yaw = angle + math.pi + random.uniform(-0.2, 0.2)
            self.bases.append(BASES[base](self._node("base", f"/{name}"), position, yaw, **options))
            ros.node.create_subscription(
                ControlInput, f"/{name}/control_input", partial(self._hear, name), 10
            )
        self._sensors = [
            getattr(sensors, sensor)(each, self._others(each), random, **detector) for each in self.bases
        ]
        self._clock = ros.node.create_publisher(Clock, "/clock", 10)
        for name in self.scenario.names:
            for spec in on_sim_time(robot_nodes(self.scenario, name)):
                values = [Parameter(key, value=value) for key, value in spec.parameters.items()]
                ros.add(_NODES[spec.executable](namespace=name, parameter_overrides=values))
        self.run_until(lambda: len(self.heard) == count, "the agents to start")

    @property
    def now(self):
        return self._ticks * STEP

    def error(self):
        """How far any distance is from the shape's, whoever has which place."""
        true, wanted = (
            sorted(math.dist(*pair) for pair in combinations(places, 2))
            for places in ([each.position for each in self.bases], self.scenario.nominal)
        )
        return abs(np.subtract(true, wanted)).max()

    def run(self, duration):
        for _ in range(round(duration / STEP)):
            self._step()

    def until_formed(self, limit, within):
        """Whether it comes to hold the shape for 3 s, with every robot active."""
        end, since = self.now + within, self.now
        while self.now < end and self.now - since < 3:
            self._step()
            is_active = all(message.state == State.ACTIVE for message in self.heard.values())
            since = since if is_active and self.error() < limit else self.now
        return self.now - since >= 3

    def run_until(self, condition, what):
        """No faster than real time, so that little happens while a process starts."""
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline, f"timed out waiting for {what}"
            due = time.monotonic() + STEP
            self._step()
            self._ros.wait_for(lambda due=due: time.monotonic() >= due, "the step to pass")

    def relfc(self, command, *options):
        """Its exit status, and what it printed."""
        process = Background(command, self.path, "--use-sim-time", *options)
        try:
            self.run_until(lambda: process.process.poll() is not None, f"relfc {command}")
            return process.process.returncode, process.stdout
        finally:
            process.end()

    def arm(self):
        assert self.relfc("arm", "--timeout", PATIENCE / 4)[0] == 0

    def doctor(self, timeout=PATIENCE / 4):
        """Each finding by its code. With a fault, it watches for the whole timeout."""
        status, text = self.relfc("doctor", "--json", "--timeout", timeout)
        findings = {each["code"]: each for each in json.loads(text)["findings"]}
        assert status == any(each["is_fault"] for each in findings.values())
        return findings

    def faults(self, timeout=PATIENCE / 4):
        findings = self.doctor(timeout).items()
        return {code: f"{each['problem']} {each['remedy']}" for code, each in findings if each["is_fault"]}

    def _init(self, base, sensor, count):
        """Write the files, and return the detector's settings as the command that init prints gives them."""
        has_tags, said = sensor in ("apriltag", "aruco"), StringIO()
        options = f"--base {base} --sensor {sensor} --robots {count}" + f" --tag-size {TAG_SIZE}" * has_tags
        with redirect_stdout(said):
            assert main(["init", str(self.path), *options.split()]) == 0
        text, count = re.subn(r"type: \w+/msg/", "type: driver_layouts/msg/", self.path.read_text("utf-8"))
        self.path.write_text(text, "utf-8")
        if count:
            driver_layouts()
        if not has_tags:
            return {}
        *words, file = shlex.split(re.search("ros2 run .*", said.getvalue())[0])
        rules = dict(word.split(":=") for word in words if ":=" in word)
        settings = {
            "true_size": TAG_SIZE,
            "parameters": yaml.safe_load(Path(file).read_text())["/**"]["ros__parameters"],
        }
        if sensor == "apriltag":
            assert rules["image_rect"] == f"{BASES[base].camera[0]}/image_raw"
            settings["tf"] = rules.get("/tf", "/tf")
        return settings

    def _node(self, name, namespace):
        return self._ros.add(rclpy.create_node(name, namespace=namespace, start_parameter_services=False))

    def _others(self, base):
        return [each for each in self.bases if each is not base]

    def _hear(self, name, message):
        self.heard[name] = message
        self.states[name].add(State(message.state))

    def _step(self):
        self._ticks += 1
        for base in self.bases:
            base.step(self.now)
        for base, sense in zip(self.bases, self._sensors):
            sense(self.now)
            if self._ticks % 2:
                base.scan(self.now, self._others(base))
        pairs = combinations((each.position for each in self.bases), 2)
        self.closest = min(self.closest, *(math.dist(*pair) for pair in pairs))
        counts, nudge = [len(each.commands) for each in self.bases], time.monotonic() + 1
        self._clock.publish(Clock(clock=stamp(self.now)))
        self._ros.wait_for(
            lambda: all(map(self._has_stepped, self.bases, counts)) or time.monotonic() > nudge, "a step"
        )

    def _has_stepped(self, base, commands):
        message = self.heard.get(base.name)
        is_current = message and seconds(message.stamp) > self.now - STEP / 2
        return is_current and (message.state in UNARMED or len(base.commands) > commands)


def offboard_in_turn(lab, delays):
    """Arm, and let each pilot ask for OFFBOARD so long after. Returns whether all got zeros till then."""
    lab.arm()
    armed, stood = lab.now, []
    for drone, delay in sorted(zip(lab.bases, delays), key=lambda each: each[1]):
        lab.run(armed + delay - lab.now)
        stood.append(len(drone.commands) > delay / STEP and not np.any(drone.commands))
        drone.asks = True
    return all(stood)
