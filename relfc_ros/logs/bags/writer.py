"""Writes a standard rosbag2 folder in MCAP format, with message definitions."""

import time
from collections import Counter
from pathlib import Path
from typing import Any

import yaml
from mcap.writer import Writer

from relfc_ros.errors import InputError, RunError
from relfc_ros.files import atomic
from relfc_ros.logs.bags.files import METADATA, METADATA_KEY
from relfc_ros.logs.bags.types import typestore

FLUSH_PERIOD = 0.5  # s

# Up to version 8 of the metadata, QoS is a YAML text with numbered policies, which later releases read too.
_METADATA_VERSION = 8
_UNSPECIFIED = {"sec": 0, "nsec": 0}
_LATCHED_QOS = {
    "history": 1,  # keep last
    "depth": 1,
    "reliability": 1,  # reliable
    "durability": 1,  # transient local
    "deadline": dict(_UNSPECIFIED),
    "lifespan": dict(_UNSPECIFIED),
    "liveliness": 1,  # automatic
    "liveliness_lease_duration": dict(_UNSPECIFIED),
    "avoid_ros_namespace_conventions": False,
}


class BagWriter:
    """Writes a bag to the new folder `path`. If the process is killed, all that was flushed can be read."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        self._file_name = f"{self.path.name}_0.mcap"
        try:
            self.path.mkdir(parents=True)
            self._stream = (self.path / self._file_name).open("xb")
        except FileExistsError:
            raise InputError(f"{path} already exists, and is never overwritten. Choose a new name.") from None
        except OSError as error:
            raise InputError(f"{path} cannot be created ({error.strerror}). Choose another place.") from None
        self._writer = Writer(self._stream)
        self._writer.start(profile="ros2")
        self._schemas: dict[str, int] = {}
        self._channels: dict[str, int] = {}
        self._topics: dict[str, dict[str, str]] = {}
        self._counts: Counter[str] = Counter()
        self._span: tuple[int, int] | None = None
        self.flush()

    def __enter__(self) -> "BagWriter":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_topic(self, topic: str, type_name: str, latched: bool = False) -> None:
        """Declare a topic, with a type from `typestore()`.

        When the bag is played, a `latched` topic also reaches subscribers that join late.
        """
        if topic in self._topics:
            raise ValueError(f"{topic} has been added already")
        store = typestore()
        if type_name not in store.types:
            raise InputError(f"{topic} cannot be recorded: its type {type_name} is unknown. Leave it out.")
        if type_name not in self._schemas:
            definition, _ = store.generate_msgdef(type_name, ros_version=2)
            self._schemas[type_name] = self._writer.register_schema(type_name, "ros2msg", definition.encode())
        qos = yaml.safe_dump([_LATCHED_QOS], sort_keys=False) if latched else ""
        digest = store.hash_rihs01(type_name)
        self._channels[topic] = self._writer.register_channel(
            topic, "cdr", self._schemas[type_name], {"offered_qos_profiles": qos, "topic_type_hash": digest}
        )
        self._topics[topic] = {
            "name": topic,
            "type": type_name,
            "serialization_format": "cdr",
            "offered_qos_profiles": qos,
            "type_description_hash": digest,
        }

    def write(self, topic: str, time_ns: int, data: bytes) -> None:
        """Add one CDR message, and flush if the last flush is more than `FLUSH_PERIOD` old."""
        time_ns = int(time_ns)
        if not 0 <= time_ns < 2**63:
            raise InputError(f"{self.path}: a bag cannot hold the time {time_ns} ns. Start the clock at 0.")
        try:
            self._writer.add_message(self._channels[topic], time_ns, data, publish_time=time_ns)
        except OSError as error:
            raise self._failure(error) from None
        self._counts[topic] += 1
        start, end = self._span or (time_ns, time_ns)
        self._span = min(start, time_ns), max(end, time_ns)
        if time.monotonic() - self._flushed_at > FLUSH_PERIOD:
            self.flush()

    def flush(self) -> None:
        """Hand everything to the operating system. Call it from a timer, in case the topics go quiet."""
        try:
            self._writer.flush()
        except OSError as error:
            raise self._failure(error) from None
        self._flushed_at = time.monotonic()

    def close(self) -> None:
        """Write the index and metadata.yaml. A second call does nothing."""
        if self._stream.closed:
            return
        metadata = yaml.safe_dump({METADATA_KEY: self._metadata()}, sort_keys=False, allow_unicode=True)
        try:
            with self._stream:
                self._writer.finish()
            with atomic(self.path / METADATA, "w", encoding="utf-8") as stream:
                stream.write(metadata)
        except OSError as error:
            raise self._failure(error) from None

    def _failure(self, error: OSError) -> RunError:
        return RunError(f"Recording to {self.path} failed ({error.strerror}). What it holds can be read.")

    def _metadata(self) -> dict[str, Any]:
        start, end = self._span or (0, 0)

        def extent() -> dict[str, Any]:
            return {
                "starting_time": {"nanoseconds_since_epoch": start},
                "duration": {"nanoseconds": end - start},
                "message_count": self._counts.total(),
            }

        return {
            "version": _METADATA_VERSION,
            "storage_identifier": "mcap",
            **extent(),
            "topics_with_message_count": [
                {"topic_metadata": described, "message_count": self._counts[topic]}
                for topic, described in self._topics.items()
            ],
            "compression_format": "",
            "compression_mode": "",
            "relative_file_paths": [self._file_name],
            "files": [{"path": self._file_name, **extent()}],
            "custom_data": {},
            "ros_distro": "",
        }
