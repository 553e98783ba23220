"""Keeps a physical robot's latched stops on its disk, so that they outlive a restart and a loss of power."""

import json
import os
from collections.abc import Callable
from pathlib import Path

from relfc_ros.agent.swarm.stops import Stop, StopRecord
from relfc_ros.errors import InputError
from relfc_ros.files import atomic


class SavedStops:
    """The file of one robot, which its agent and its watchdog share. It exists only while a stop is latched.

    `report` is given any error in words.
    """

    def __init__(self, namespace: str, robot: str, report: Callable[[str], object]) -> None:
        folder = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "relfc" / namespace.strip("/")
        self._path, self._report = folder / f"{robot}.stops.json", report
        self._saved: set[tuple[str, int, int]] = set()
        try:
            folder.mkdir(parents=True, exist_ok=True)
            is_writable = os.access(folder, os.W_OK)
        except OSError:
            is_writable = False
        if not is_writable:
            raise InputError(
                f"a stop could not be saved in {folder}. Set ROS_HOME to a folder that can be written."
            )

    def restore(self, record: StopRecord) -> None:
        """Merge the saved stops into `record`. A file that cannot be read counts as a stop."""
        try:
            entries = json.loads(self._path.read_bytes())
            stops = [Stop(str(robot), *map(int, numbers)) for robot, *numbers in entries]
            if not (
                stops
                and all(
                    0 <= each.cleared < each.issued < 2**32 and 0 <= each.boot_id < 2**63 for each in stops
                )
            ):
                raise ValueError("it holds no latched stop")
        except FileNotFoundError:
            return
        except (OSError, ValueError, TypeError, OverflowError) as error:
            self._report(
                f"{self._path} cannot be read ({error}), so the robot is stopped. Run relfc stop --clear."
            )
            record.obey(True, 0.0)
            return
        record.merge(stops)
        self._saved = _latched(record)

    def save(self, record: StopRecord) -> None:
        """Bring the file up to date. The mere repeat of a stop is not worth a write."""
        if (latched := _latched(record)) == self._saved:
            return
        self._saved = latched
        try:
            if latched:
                with atomic(self._path, "w", encoding="utf-8") as stream:
                    json.dump([stop for stop in record.stops if stop.issued > stop.cleared], stream)
            else:
                self._path.unlink(missing_ok=True)
            folder = os.open(self._path.parent, os.O_RDONLY)
            os.fsync(folder)
            os.close(folder)
        except OSError as error:
            self._report(f"{self._path} cannot be written ({error.strerror}), so a restart may undo a stop.")


def _latched(record: StopRecord) -> set[tuple[str, int, int]]:
    return {(stop.robot, stop.boot_id, stop.cleared) for stop in record.stops if stop.issued > stop.cleared}
