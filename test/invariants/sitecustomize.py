"""Puts every agent of a Python process under `watched_agent`, as soon as that process imports the agent.

conftest.py runs this, and puts its folder on PYTHONPATH. So it reaches commands, workers and nodes too.
"""

import importlib.machinery
import runpy
import sys
from pathlib import Path

WATCHED_AGENT = str(Path(__file__).with_name("watched_agent.py"))


class WatchingLoader(importlib.machinery.SourceFileLoader):
    def exec_module(self, module):
        super().exec_module(module)
        module.Agent = runpy.run_path(WATCHED_AGENT)["watched"](module.Agent)


class WatchingFinder:
    @staticmethod
    def find_spec(name, path, target=None):
        if name != "relfc_ros.agent.agent":
            return None
        spec = importlib.machinery.PathFinder.find_spec(name, path)
        spec.loader = WatchingLoader(name, spec.origin)
        return spec


sys.meta_path.insert(0, WatchingFinder)
