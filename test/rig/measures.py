"""How well true positions keep a shape."""

import numpy as np
from scipy.spatial.transform import Rotation


def formation_error(positions, places):
    """The RMS distance from the places, after the best shift and turn. A mirror image counts as wrong."""
    actual, wanted = (np.pad(each - np.mean(each, axis=0), ((0, 0), (0, 1))) for each in (positions, places))
    # A long vertical in both keeps the fit from turning the plane over.
    up = [0, 0, 1 + np.linalg.norm(actual) + np.linalg.norm(wanted)]
    turn, _ = Rotation.align_vectors(np.vstack([actual, up]), np.vstack([wanted, up]))
    return float(np.sqrt(np.mean(np.sum((actual - turn.apply(wanted)) ** 2, axis=1))))
