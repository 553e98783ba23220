"""The recordings of four Burgers in Gazebo, as the bags that their drivers would have given."""

import numpy as np
from support import DATA

from relfc_ros.agent.io import message_types
from relfc_ros.analysis.rerun import Rerun
from relfc_ros.logs import encoding
from relfc_ros.logs.bags.writer import BagWriter
from relfc_ros.sensing.frames import Attitude
from relfc_ros.sensing.laser import Scan

FOLDER = DATA / "gazebo"
NAMES = ("r1", "r2", "r3", "r4")
EPOCH = 1_700_000_000.0
SCENARIO = """\
formation: {agents: [r1, r2, r3, r4]}
control: {law: none, rate: 10}
sensor: {kind: laser, diameter: 0.063}
laser: {mount: {position: [-0.032, 0]}}
robots: {r1: {truth: /r1/truth}, r2: {truth: /r2/truth}, r3: {truth: /r3/truth}, r4: {truth: /r4/truth}}
"""


def write_bag(recording, path, seconds=np.inf):
    data, messages = _loaded(recording), []
    first, step = data["angles"][0], np.diff(data["angles"]).mean()
    for name in NAMES:
        for time, row in zip(data[f"{name}_scan_t"], data[f"{name}_scan_mm"]):
            scan = Scan(EPOCH + time, first, step, 0.0, 0.12, 3.5, np.where(row > 0, row / 1000, np.inf))
            messages.append((time, f"/{name}/scan", message_types.SCAN, encoding.encode_scan(scan, name)))
        for time, _, _, yaw, speed, _ in data[f"{name}_odom"]:
            odometry = encoding.encode_attitude(Attitude(EPOCH + time, (0, 0, yaw), (speed, 0, 0)), name)
            messages.append((time, f"/{name}/odom", message_types.ODOMETRY, odometry))
        for time, x, y, yaw, _ in data[f"{name}_truth"]:
            messages.append((time, f"/{name}/truth", "geometry_msgs/msg/PoseStamped", _pose(time, x, y, yaw)))
    with BagWriter(path) as bag:
        for topic, kind in {message[1:3] for message in messages}:
            bag.add_topic(topic, kind)
        for time, topic, _, serialised in sorted(messages):
            if time < seconds:
                bag.write(topic, round((EPOCH + time) * 1e9), serialised)
    return path


def errors_of(log, recording, start=20.0):
    """Each robot's error for each other, every 0.4 s from `start` on; NaN where it has not placed that."""
    data, rerun, errors, due = _loaded(recording), Rerun(log.scenario, EPOCH), [], start
    for event in log.events():
        if event.time > EPOCH + due:
            truth = np.array([_row(data[f"{name}_truth"], due)[1:4] for name in NAMES])
            for robot, name in enumerate(NAMES):
                estimate = rerun.poses(robot, EPOCH + due).estimate
                axes = np.exp(1j * (truth[robot, 2] - _row(data[f"{name}_odom"], due)[3]))
                true = (np.delete(truth, robot, 0) - truth[robot])[:, :2] @ (1, 1j)
                errors += np.where(
                    estimate.placed, abs(axes * (estimate.positions @ (1, 1j)) - true), np.nan
                ).tolist()
            due += 0.4
        rerun.take(event)
    return np.array(errors)


def _loaded(recording):
    return {key: array.astype(float) for key, array in np.load(FOLDER / f"{recording}.npz").items()}


def _row(table, time):
    return table[abs(table[:, 0] - time).argmin()]


def _pose(time, x, y, yaw):
    seconds, rest = divmod(EPOCH + time, 1)
    header = {"stamp": {"sec": int(seconds), "nanosec": int(rest * 1e9)}, "frame_id": "map"}
    pose = {"position": {"x": x, "y": y}, "orientation": {"z": np.sin(yaw / 2), "w": np.cos(yaw / 2)}}
    return encoding.encode("geometry_msgs/msg/PoseStamped", {"header": header, "pose": pose})
