"""What a planner publishes: its orders, how its trip stands, its map and its path."""

import array
import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import QoSProfile
from std_msgs.msg import Header

from relfc_ros import msg
from relfc_ros.agent.io import topics
from relfc_ros.agent.trip import TripOrder
from relfc_ros.navigation.goals import TripToGoal
from relfc_ros.navigation.grid import CELL, Survey
from relfc_ros.navigation.trip import REPLACED, Status, Trip
from relfc_ros.nodes.support.running import LATCHED, RELIABLE, stamped
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.sensing.planar import listed

_PERIOD = 0.5  # s of the planner's time between two paths


class TripPublishers:
    """`qos` is that of the orders. All else is latched."""

    def __init__(self, node: SwarmNode, qos: QoSProfile = RELIABLE) -> None:
        self._node, self._orders = node, node.create_publisher(msg.TripOrder, topics.TRIP, qos)
        self._status = node.create_publisher(msg.TripStatus, topics.TRIP_STATUS, LATCHED)
        self._map = node.create_publisher(OccupancyGrid, topics.MAP, LATCHED)
        self._path = node.create_publisher(Path, topics.PATH, LATCHED)
        self._shown: tuple[Trip | None, str, float] = (None, "", 0.0)  # last: with which words, and when
        self._survey: Survey | None = None

    def order(self, order: TripOrder) -> None:
        self._orders.publish(stamped(msg.TripOrder, order))

    def show(self, trip: Trip | None, now: float) -> None:
        """Publish what is new of a trip to a goal. One that was replaced leaves the word to the other."""
        if not isinstance(trip, TripToGoal):
            return
        status, (last, text, time) = trip.status, self._shown
        is_due = trip is not last or status.text != text or (not status.outcome and now - time >= _PERIOD)
        if not is_due or status.text == REPLACED:
            return
        self._shown, course = (trip, status.text, now), trip.course
        self.tell(status)
        header = Header(
            stamp=self._node.get_clock().now().to_msg(),
            frame_id=self._node.frame(topics.FORMATION_ODOMETRY_FRAME),
        )
        route = [] if not course or course.route is None or status.outcome else course.route.tolist()
        self._path.publish(Path(header=header, poses=[_pose(header, place) for place in route]))
        if course and course.survey and course.survey is not self._survey:
            self._survey = course.survey
            self._map.publish(_occupancy(header, course.survey))

    def tell(self, status: Status) -> None:
        outcome, text, goal, remaining = status
        remaining = math.nan if outcome else remaining
        self._status.publish(
            msg.TripStatus(outcome=int(outcome), text=text, goal=listed(goal), remaining=remaining)
        )


def _pose(header: Header, place: complex) -> PoseStamped:
    pose = PoseStamped(header=header)
    pose.pose.position.x, pose.pose.position.y = listed(place)
    return pose


def _occupancy(header: Header, survey: Survey) -> OccupancyGrid:
    corner, clearances = survey.clearances
    cells = np.where(clearances == 0, 100, np.where(survey.is_known, 0, -1)).astype(np.int8)
    grid = OccupancyGrid(header=header, data=array.array("b", cells.T.tobytes()))
    grid.info.resolution, (grid.info.width, grid.info.height) = CELL, cells.shape
    grid.info.origin = _pose(header, corner).pose
    return grid
