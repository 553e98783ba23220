"""One run in Gazebo, as a user would make it: arm, form up, stand, go through a door. Judged by the truth.

Gazebo runs freely, beside the nodes that gazebo.launch.py starts. $RELFC_GAZEBO is its conda environment.
"""

import cmath
import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import yaml
from crowd import polygon_error
from matplotlib.image import imsave
from support import PATIENCE, RELFC, Ros

from relfc_ros.api import load_scenario
from relfc_ros.launcher import gazebo
from relfc_ros.launcher.supervisor import Supervisor
from relfc_ros.scenario.starter.text import starter_text

#: Two rooms, with a door of 0.9 m between them.
WALLS = [
    [[2.8, 0.45], [2.8, 2.6], [-2.6, 2.6], [-2.6, -2.6], [2.8, -2.6], [2.8, -0.45]],
    [[2.8, 2.6], [8, 2.6], [8, -2.6], [2.8, -2.6]],
]
POSTS = [{"at": [-2.1, 2.1], "diameter": 0.3}, {"at": [3.6, -2], "diameter": 0.1}]
GOAL = 5.5 + 0.5j
#: From the axle to the farthest corner, in m.
RADII = {"turtlebot3": 0.124, "turtlebot3_waffle": 0.238, "turtlebot4": 0.17}
_LOOPBACK = 'ip link set lo up multicast on && ip route add 224.0.0.0/4 dev lo && exec "$@"'
OWN_NETWORK = ["unshare", "--net", "--map-root-user", "sh", "-c", _LOOPBACK, "-"]
_ACTIVATE = 'for script in "$CONDA_PREFIX"/etc/conda/activate.d/*.sh; do . "$script"; done; exec "$@"'


def write_lab(folder, sensor, seed, base="turtlebot3", count=4):
    """The file of `relfc init` in those rooms, as lab.yaml, and its world."""
    document = yaml.safe_load(starter_text(base, sensor, count))
    document["simulation"] |= {"walls": WALLS, "posts": POSTS, "seed": seed, "start_sigma": 0.7}
    (folder / "lab.yaml").write_text(yaml.safe_dump(document))
    subprocess.run([*RELFC, "gazebo", folder / "lab.yaml", "--out", folder], check=True, capture_output=True)


def run(folder, stages):
    """Go through these methods of `Trial` on the lab in `folder`, and return the figures.

    That is done in a process and a network namespace of its own.
    """
    paths = os.pathsep.join(filter(None, [str(Path(__file__).parents[1]), os.environ.get("PYTHONPATH")]))
    own = {
        "PYTHONPATH": paths,
        "ROS_HOME": str(folder),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_DOMAIN_ID": str(os.getpid() % 100),
    }
    with (folder / "output").open("w") as log:
        command = [*OWN_NETWORK, sys.executable, "-m", "gazebo.trial", folder, *stages]
        status = subprocess.run(command, env=os.environ | own, stdout=log, stderr=log, check=False).returncode
    assert status == 0, (folder / "output").read_text()[-6000:]
    return json.loads((folder / "figures.json").read_text())


class Trial:
    """`paths` has each robot's true time, x, y and yaw."""

    def __init__(self, ros, folder, stack):
        from nav_msgs.msg import Odometry

        from relfc_ros.msg import ControlInput

        self._ros, self._folder, self._scenario = ros, folder, load_scenario(folder / "lab.yaml")
        self.paths, self.figures = {name: [] for name in self._scenario.names}, {"faults": []}
        self._states, self._stack = {}, stack
        for name in self.paths:
            ros.node.create_subscription(Odometry, f"/{name}/true_odom", partial(self._see, name), 50)
            ros.node.create_subscription(
                ControlInput, f"/{name}/control_input", partial(self._hear, name), 10
            )
        conda, environment = os.environ["RELFC_GAZEBO"], gazebo.gazebo_environment()
        own = {"CONDA_PREFIX": conda, "PATH": f"{conda}/bin:{os.environ['PATH']}", "HOME": str(folder)}
        own |= {"LIBGL_ALWAYS_SOFTWARE": "1", "LP_NUM_THREADS": "0", "LD_LIBRARY_PATH": ""}
        command = ["bash", "-c", _ACTIVATE, "-", *gazebo.gazebo_command(folder, has_window=False)]
        self._server = subprocess.Popen(command, env=os.environ | environment | own, start_new_session=True)
        stack.callback(os.killpg, self._server.pid, signal.SIGKILL)
        preload = {"LD_PRELOAD": f"{conda}/lib/libstdc++.so.6"}
        nodes = [
            node
            if node.package == "relfc_ros"
            else replace(node, module=f"gazebo.{node.executable}", environment=preload)
            for node in gazebo.gazebo_nodes(self._scenario, folder)
        ]
        self._nodes = stack.enter_context(Supervisor(nodes, environment))
        self._wait(lambda: len(self._states) == len(self.paths) and all(self.paths.values()), "the start")
        self._began = (self.now, time.monotonic())

    @property
    def now(self):
        return min(path[-1][0] for path in self.paths.values())

    def positions(self):
        return np.array([path[-1][1:3] for path in self.paths.values()])

    def error(self):
        return polygon_error(self.positions(), self._scenario.settings.formation.spacing)

    def doctor(self):
        _, text = self._relfc("doctor", "--json")
        faults = [each for each in json.loads(text)["findings"] if each["is_fault"]]
        self.figures.setdefault("doctor", []).append(
            [f"{each['code']}: {each['problem']}" for each in faults]
        )

    def stall(self):
        """From now on, as on a busy machine, one node after another gets no processor for up to a second."""
        random, pid = np.random.default_rng(self._scenario.settings.simulation.seed), os.getpid()
        children = map(int, Path(f"/proc/{pid}/task/{pid}/children").read_text().split())
        nodes, is_over = [each for each in children if each != self._server.pid], threading.Event()

        def stall():
            while not is_over.wait(random.uniform(0, 0.5)):
                os.kill(node := int(random.choice(nodes)), signal.SIGSTOP)
                is_over.wait(random.uniform(0.2, 1.0))
                os.kill(node, signal.SIGCONT)

        (thread := threading.Thread(target=stall)).start()
        self._stack.callback(thread.join)
        self._stack.callback(is_over.set)

    def arm(self):
        self.figures["arm"], _ = self._relfc("arm", "--timeout", "60")
        self._armed = self.now

    def form(self):
        """Until the error has been under 0.05 m for 5 s, or for two minutes at most."""
        since = self.now
        while self.now - since < 5 and self.now - self._armed < 120 and not self.figures["faults"]:
            self._pass(0.2)
            since = since if self.error() < 0.05 else self.now
        self.figures |= {"formed_after": since - self._armed, "formed": self.error()}

    def stand(self):
        before = self.positions()
        self._pass(10)
        self.figures |= {
            "stood": self.error(),
            "moved": np.linalg.norm(self.positions() - before, axis=1).max(),
        }

    def photograph(self):
        """From now on, keep the picture on /view in which the swarm is nearest to the door."""
        from sensor_msgs.msg import Image

        misses = []

        def keep(image):
            misses.append(abs(self.positions()[:, 0].mean() - 2.3))
            if misses[-1] == min(misses):
                imsave(self._folder / "door.png", np.reshape(image.data, (image.height, image.width, 3)))

        self._ros.node.create_subscription(Image, "/view", keep, 1)

    def go(self):
        """Forward is the way that the first robot faced."""
        first = next(iter(self.paths.values()))
        way, began = (GOAL - complex(*self.positions().mean(axis=0))) * cmath.rect(1, -first[0][3]), self.now
        self.figures["go"], _ = self._relfc("go", "--", f"{way.real:.3f}", f"{way.imag:.3f}")
        self.figures["trip"] = self.now - began
        self._pass(5)
        self.figures |= {"miss": abs(complex(*self.positions().mean(axis=0)) - GOAL), "shape": self.error()}

    def conclude(self):
        """The gaps are between circles round the robots, and to the faces of walls 0.02 m thick."""
        paths = [np.array(path) for path in self.paths.values()]
        times = paths[0][:, 0]
        places = [np.interp(times, path[:, 0], path[:, 1] + 1j * path[:, 2]) for path in paths]
        radius = RADII[self._scenario.settings.control.base]
        room = min(self._scenario.room.clearances(path[:, 1:3]).min() for path in paths)
        self.figures |= {
            "robot_gap": min(abs(one - other).min() for one, other in combinations(places, 2)) - 2 * radius,
            "room_gap": room - 0.01 - radius,
            "rate": (self.now - self._began[0]) / (time.monotonic() - self._began[1]),
        }
        (self._folder / "figures.json").write_text(json.dumps(self.figures))

    def _see(self, name, message):
        stamp, place, turn = message.header.stamp, message.pose.pose.position, message.pose.pose.orientation
        self.paths[name].append(
            (stamp.sec + stamp.nanosec * 1e-9, place.x, place.y, 2 * math.atan2(turn.z, turn.w))
        )

    def _hear(self, name, message):
        self._states[name] = message.state
        found = [each.text for each in message.notices if each.text]
        if message.state == message.FAULT and not self.figures["faults"]:
            self.figures["faults"] = found or [f"{name} had an internal error"]

    def _relfc(self, command, *options):
        words = [*RELFC, command, self._folder / "lab.yaml", "--use-sim-time", *options]
        with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
            try:
                self._wait(lambda: process.poll() is not None, f"relfc {command}", 5 * PATIENCE)
            finally:
                process.kill()
            return process.returncode, process.stdout.read()

    def _pass(self, seconds):
        end = self.now + seconds
        self._wait(lambda: self.now >= end, "the time to pass")

    def _wait(self, condition, what, timeout=PATIENCE):
        def is_done():
            assert self._server.poll() is None, "Gazebo has ended"
            assert not (self._nodes.interrupted or self._nodes.ended()), "a node has ended"
            return condition()

        self._ros.wait_for(is_done, what, timeout)


def main(folder, *stages):
    from relfc_ros.nodes.support.running import new_executor

    with Ros(new_executor) as ros, ExitStack() as stack:
        trial = Trial(ros, Path(folder), stack)
        stack.callback(lambda: Path(folder, "paths.json").write_text(json.dumps(trial.paths)))
        for stage in stages:
            getattr(trial, stage)()
            print(f"{stage} is over at {trial.now:.1f} s: {trial.figures}", flush=True)
        trial.conclude()


if __name__ == "__main__":
    main(*sys.argv[1:])
