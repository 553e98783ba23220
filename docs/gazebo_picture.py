"""Takes docs/gazebo.png during a trip in Gazebo. It needs $RELFC_GAZEBO, as docs/gazebo.md says."""

import shutil
import sys
import tempfile
from pathlib import Path
from xml.etree import ElementTree

sys.path.insert(0, str(Path(__file__).parents[1] / "test"))

from gazebo import trial

from relfc_ros.gazebo.sdf import element, pose

BRIDGED = """- {ros_topic_name: /view, gz_topic_name: /view, direction: GZ_TO_ROS,
   ros_type_name: sensor_msgs/msg/Image, gz_type_name: gz.msgs.Image}
"""


def main() -> None:
    lens = {"horizontal_fov": 1.1, "image": {"width": 1100, "height": 560}}
    camera = element("sensor", name="view", type="camera", update_rate=0.5, topic="/view", camera=lens)
    place = pose(0.9, -2.4, 1.6, (0, 0.48, 1.0))
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trial.write_lab(folder, "apriltag", seed=0)
        world = ElementTree.parse(folder / "world.sdf")
        tripod = element(
            "model", element("link", camera, name="view"), name="view", static="true", pose=place
        )
        world.getroot()[0].append(tripod)
        world.write(folder / "world.sdf")
        with (folder / "bridge.yaml").open("a") as bridge:
            bridge.write(BRIDGED)
        print(trial.run(folder, ["arm", "form", "stand", "photograph", "go"]))
        shutil.copy(folder / "door.png", Path(__file__).with_name("gazebo.png"))


if __name__ == "__main__":
    main()
