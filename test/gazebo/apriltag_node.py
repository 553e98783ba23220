"""Stands in for apriltag_ros: its parameters, defaults and topics, on the real AprilTag library."""

import posixpath

import numpy as np
import rclpy
from geometry_msgs.msg import TransformStamped
from pupil_apriltags import Detector
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image

from relfc_ros.launcher.messages import tf_messages
from relfc_ros.nodes.support.running import new_executor

_NOISE = 2  # grey levels, which a rendered picture lacks


class AprilTagNode(Node):
    def __init__(self):
        super().__init__("apriltag")
        defaults = {"family": "36h11", "size": 1.0, "max_hamming": 0, "detector.decimate": 2.0}
        family, self._size, self._hamming, decimate = (
            self.declare_parameter(*each).value for each in defaults.items()
        )
        self._family, self._info, self._random = f"tag{family}", None, np.random.default_rng(0)
        self._detector = Detector(self._family, quad_decimate=decimate)
        self._tf = self.create_publisher(tf_messages().TFMessage, "/tf", 100)
        image = self.resolve_topic_name("image_rect")
        self.create_subscription(Image, image, self._detect, 10)
        self.create_subscription(CameraInfo, f"{posixpath.dirname(image)}/camera_info", self._keep, 10)

    def _keep(self, info):
        self._info = info

    def _detect(self, image):
        if not self._info:
            return
        grey = np.frombuffer(image.data, np.uint8).reshape(image.height, image.width, -1)[..., 0]
        grey = (grey + self._random.integers(-_NOISE, _NOISE + 1, grey.shape, np.int16)).clip(0, 255)
        lens, message = self._info.p[[0, 5, 2, 6]], self._tf.msg_type()
        for tag in self._detector.detect(grey.astype(np.uint8), True, lens, self._size):
            if tag.hamming <= self._hamming and np.linalg.det(tag.pose_R) > 0:  # as OpenCV's poses all are
                found = TransformStamped(header=image.header, child_frame_id=f"{self._family}:{tag.tag_id}")
                shift, turn = found.transform.translation, found.transform.rotation
                shift.x, shift.y, shift.z = tag.pose_t.ravel().tolist()
                turn.x, turn.y, turn.z, turn.w = Rotation.from_matrix(tag.pose_R).as_quat().tolist()
                message.transforms.append(found)
        self._tf.publish(message)


def main():
    rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    executor = new_executor()
    executor.add_node(AprilTagNode())
    while True:
        executor.spin_once(timeout_sec=0.1)


if __name__ == "__main__":
    main()
