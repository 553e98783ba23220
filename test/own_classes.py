"""Modules as a user writes them, which the tests save beside their scenarios."""

import uuid

LAB = """
import numpy as np
from relfc_ros.api import Estimate, Estimator, Law


class Damped(Law):
    '''It keeps a state, and uses the time and the covariances.'''

    last = 0.0

    def command(self, estimates, targets):
        context = self.context
        trust = 1 / (1 + np.trace(context.covariances, axis1=1, axis2=2))
        wanted = context.gain * min(context.time + 0.5, 1) * trust @ (estimates - targets)
        self.last = (self.last + wanted) / 2
        return self.last


class Smoother(Estimator):
    uses_shared_sightings = True

    def __init__(self, model):
        super().__init__(model)
        self.positions = model.start[1:] - model.start[0]
        self.covariances = np.array([1e6 * np.eye(model.start.shape[1]) for _ in self.positions])

    def predict(self, duration, motion, doubt=None):
        self.positions += motion

    def update(self, sightings):
        for observer, target, value, noise in zip(*sightings):
            if observer and target:
                continue
            row, value = (observer - 1, -value) if observer else (target - 1, value)
            share = 0.2 if self.covariances[row, 0, 0] < 1e6 else 1.0
            self.positions[row] += share * (value - self.positions[row])
            self.covariances[row] = (1 - share) ** 2 * self.covariances[row] + share**2 * noise

    def estimate(self):
        return Estimate(self.positions, self.covariances)


class Tiring(Law):
    def command(self, estimates, targets):
        return (estimates - targets).sum(axis=0) * (1 / int(self.context.time < 1))


class Forgetful(Smoother):
    def update(self, sightings):
        return {}["gone"]


class Ram(Law):
    '''Every robot drives at the nearest, at ten times the fastest robot's limit or more.'''

    def command(self, estimates, targets):
        way = min(estimates, key=np.linalg.norm)
        return 10 * way / np.linalg.norm(way)


class LoneRam(Law):
    def command(self, estimates, targets):
        return 10 * estimates[0] / np.linalg.norm(estimates[0]) * (self.context.robot == "r1")
"""


def save_module(folder, text=LAB):
    """Save it under a name that nothing has imported yet, and return that."""
    name = f"lab_{uuid.uuid4().hex}"
    (folder / f"{name}.py").write_text(text)
    return name


def own_line(folder, module, words):
    """How an error shows the module's only line that has these words."""
    path = folder / f"{module}.py"
    ((number, line),) = [each for each in enumerate(path.read_text().splitlines(), 1) if words in each[1]]
    return f"{path}:{number}: {line.strip()}"
