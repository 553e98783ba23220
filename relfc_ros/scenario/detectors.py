"""The tag detectors that a scenario's bridges read: their parameters, and how each is started on a robot."""

import posixpath
from typing import Any, NamedTuple

import yaml

from relfc_ros.settings.bridge import BridgeSettings
from relfc_ros.settings.schema import Settings

_USUAL_TAG_SIZE = 0.1  # m
_FEW_PIXELS = "/preview/"  # in the topic of a camera whose pictures are too small to be thinned


class Detector(NamedTuple):
    """One camera's detector. A topic with no leading slash is in its robot's namespace."""

    name: str
    package: str
    executable: str
    parameters: dict[str, Any]
    remappings: dict[str, str]
    image_topic: str
    info_topic: str
    tag_size: float  # of the black square, in m

    def parameter_file(self) -> str:
        """The text of its parameter file, which serves in any namespace."""
        comment = f"# For {self.package}. Every distance is as wrong as the tag's size is here, in m.\n"
        return comment + yaml.safe_dump({"/**": {"ros__parameters": self.parameters}}, sort_keys=False)

    def command(self, robot: str, file: str) -> list[str]:
        rules = {"__ns": f"/{robot}"} | self.remappings
        options = [word for old, new in rules.items() for word in ("-r", f"{old}:={new}")]
        return ["ros2", "run", self.package, self.executable, "--ros-args", *options, "--params-file", file]


def detectors_of(settings: Settings) -> dict[int, Detector]:
    """The detector of each sensor that has a known one, by the sensor's number."""
    found = {number: bridge and _detector(bridge) for number, bridge in enumerate(settings.bridges)}
    return {number: detector for number, detector in found.items() if detector}


def _detector(bridge: BridgeSettings) -> Detector | None:
    """Image transport has a camera's picture beside its camera_info, which `bridge.alive` names."""
    has_info = bridge.alive and bridge.alive.topic.endswith("/camera_info")
    info = bridge.alive.topic if bridge.alive and has_info else "camera/camera_info"
    image, size = f"{posixpath.dirname(info)}/image_raw", bridge.tag_size or _USUAL_TAG_SIZE
    parameters: dict[str, Any]
    if bridge.kind == "tf":
        parameters = {"family": "36h11", "size": size, "max_hamming": 0}
        parameters["detector.decimate"] = 1.0 if _FEW_PIXELS in image else 2.0
        remappings = {"image_rect": image, "/tf": bridge.topic or "/tf"}
        return Detector(
            "apriltag", "apriltag_ros", "apriltag_node", parameters, remappings, image, info, size
        )
    if bridge.type == "ros2_aruco_interfaces/msg/ArucoMarkers":
        parameters = {"marker_size": size, "aruco_dictionary_id": "DICT_5X5_250"}
        parameters |= {"image_topic": image, "camera_info_topic": info}
        remappings = {"aruco_markers": str(bridge.topic)} if bridge.topic != "aruco_markers" else {}
        return Detector("aruco", "ros2_aruco", "aruco_node", parameters, remappings, image, info, size)
    return None
