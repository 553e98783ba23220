"""The process of the browser view. `launcher/browser.py` gives it a listening socket and the token."""

import sys
import time
from typing import Any

import numpy as np

from relfc_ros.launcher.browser import inherited_listener
from relfc_ros.nodes.support.running import run_process
from relfc_ros.nodes.support.scenario_parameters import scenario_of
from relfc_ros.nodes.support.scene_feed import SceneFeed
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import wall_timer
from relfc_ros.operator.browser.controls import Controls
from relfc_ros.operator.browser.robots import LiveRobots
from relfc_ros.view import words
from relfc_ros.view.history import DRIFT_WINDOW, History
from relfc_ros.view.server import PageServer
from relfc_ros.view.snapshot import Snapshot

_PERIOD = 0.1  # s
_BUSIEST = (
    0.5  # the share of its time that it may spend on pictures, so that a large swarm is drawn less often
)


class BrowserView(SwarmNode):
    """Shows a swarm to the pages that are open, and passes on their commands. A replay takes none."""

    def __init__(self) -> None:
        super().__init__("browser_view")
        self._scenario = scenario = scenario_of(self)
        prefix = self.parameter("prefix", "", "Goes before the topics of a replay.")
        self._robots = None if prefix else LiveRobots(self, scenario)
        self._controls = Controls(self, scenario, self._robots.roll) if self._robots else None
        self._feed = SceneFeed(self, scenario, prefix, self._robots.hear if self._robots else None)
        self._title = self.parameter("title", scenario.source, "At the top of the page.")
        self._history, self._rested = History(), 0.0
        self._server = PageServer(*inherited_listener(), self._controls)
        wall_timer(self, _PERIOD, self._update)

    def conclude(self) -> None:
        self._server.close()
        if self._controls:
            self._controls.finish()

    def _update(self) -> None:
        if (began := time.monotonic()) < self._rested:
            return
        work, scene = time.thread_time(), self._feed.scene
        self._feed.poll_truth()
        self._feed.poll_robots()
        if self._robots:
            self._robots.update(scene.lifetime)
        snapshot = scene.snapshot(time.monotonic())
        if self._controls:
            self._controls.formation = snapshot.formation
        scene.extend_trails(snapshot)
        self._history.note(scene.time.elapsed, snapshot)
        if self._server.waiting:
            self._server.show(self._frame(snapshot))
        self._rested = began + (time.thread_time() - work) / _BUSIEST

    def _frame(self, snapshot: Snapshot) -> dict[str, Any]:
        scenario, scene, commanded = self._scenario, self._feed.scene, snapshot.commanded
        trip = scene.trip.status(time.monotonic())
        if self._robots:
            lines = self._robots.lines()
        else:
            counts = np.bincount(snapshot.beliefs.observers, minlength=len(scenario.names)).tolist()
            lines = list(map(words.describe_replayed, scenario.names, counts))
        return {
            "title": self._title,
            "dimension": scenario.dimension,
            "time": scene.time.elapsed,
            "has_truth": bool(snapshot.is_true.any()),
            "drawing": scene.draw(snapshot)._asdict(),
            "robots": [line._asdict() for line in lines],
            "findings": self._robots and self._robots.findings(),
            "history": np.array(self._history.samples).T,
            "drift_window": DRIFT_WINDOW,
            "controls": self._controls and self._controls.status(),
            "trip": trip and {"outcome": trip.outcome.name.lower(), "text": trip.progress},
            "shapes": scenario.shape_set.names,
            "shape": commanded and commanded.shape_name,
            "scale": commanded and commanded.scale,
        }


def main() -> int:
    return run_process("browser_view", lambda: [BrowserView()])


if __name__ == "__main__":
    sys.exit(main())
