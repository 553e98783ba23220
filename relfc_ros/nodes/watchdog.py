"""The `watchdog` executable, which stops a base that has no timeout of its own when its agent cannot."""

import math
import secrets
import sys
import time
from typing import Any

from relfc_ros.agent.broadcast import UNARMED
from relfc_ros.agent.io import topics
from relfc_ros.agent.swarm.stops import StopRecord
from relfc_ros.msg import ControlInput
from relfc_ros.nodes.support.base_publisher import BasePublisher
from relfc_ros.nodes.support.robot_parameters import robot_of
from relfc_ros.nodes.support.running import RELIABLE, STREAM, run_process
from relfc_ros.nodes.support.stop_relay import StopRelay
from relfc_ros.nodes.support.swarm_node import SwarmNode
from relfc_ros.nodes.support.timing import steady_clock, steady_timer
from relfc_ros.nodes.support.watchdog_link import watch_announcer

_PERIOD = 0.04  # s
_SILENCE, _SILENT_PERIODS = 0.3, 1.75  # s and control periods; the longer of them counts
_BRAKING = 0.6  # s of zeros, after which the base is left to others
_LAST_ZEROS = 3


class Watchdog(SwarmNode):
    """Sends zeros when an armed agent falls silent, and at every new stop. Otherwise it sends nothing.

    It also holds and passes on the swarm's stops, so that an agent which hung learns of them.
    """

    def __init__(self, **options: Any) -> None:
        super().__init__("watchdog", **options)
        robot, whole, _ = robot_of(self)
        settings = whole.for_robot(robot)
        self._patience = max(_SILENCE, _SILENT_PERIODS * settings.control.period)
        self._base = BasePublisher(self, robot, settings, RELIABLE)
        self._stops = StopRecord(robot, secrets.randbits(62))
        self._now = steady_clock(self)
        self._announce = watch_announcer(self, robot)
        self._watched: int | None = None  # the agent's boot id
        self._is_armed = False  # by the agent's last message, until it falls silent
        self._heard: float | None = None  # when that came, if the base may still be driving
        self._braking_until = -math.inf
        self._stop_relay = StopRelay(self, lambda: self._stops, robot, self._brake)
        self.create_subscription(
            ControlInput, topics.of_robot(robot, topics.CONTROL_INPUT), self._hear, STREAM
        )
        steady_timer(self, _PERIOD, self._watch)

    def conclude(self) -> None:
        """Whatever ends the watchdog may have killed the agent a moment ago."""
        if self._heard is not None or self._is_braking:
            for _ in range(_LAST_ZEROS):
                self._send_zero()
                time.sleep(_PERIOD)
            self._base.flush()

    @property
    def _is_braking(self) -> bool:
        return 0 < self._braking_until - self._now() <= _BRAKING + _PERIOD

    def _hear(self, message: ControlInput) -> None:
        """An agent sends its zero after saying that it is disarmed, so it is watched for one step more."""
        if message.boot_id != self._watched:
            self._watched = message.boot_id
            self.get_logger().info("The agent is being watched.")
            self._announce(message.boot_id)
        was_armed, self._is_armed = self._is_armed, message.state not in UNARMED
        self._heard = self._now() if self._is_armed or was_armed else None
        if self._is_armed and self._stops.is_latched:
            self._brake()
        elif self._is_armed:
            self._braking_until = -math.inf

    def _watch(self) -> None:
        self._stop_relay.poll()
        if self._heard is not None and self._now() - self._heard > self._patience:
            if self._is_armed:
                self._is_armed = False
                self.get_logger().error("The agent has fallen silent, so the base is told to stop.")
            if self._base.is_heard:  # or else we go on, since DDS may have yet to connect us to the base
                self._heard = None
            self._brake()
        elif self._is_braking:
            self._send_zero()
        self._stop_relay.save()

    def _brake(self) -> None:
        self._braking_until = self._now() + _BRAKING
        self._send_zero()

    def _send_zero(self) -> None:
        self._base.publish((0.0, 0.0), 0.0, self.get_clock().now().nanoseconds * 1e-9)


def main() -> int:
    return run_process("watchdog", lambda: [Watchdog()])


if __name__ == "__main__":
    sys.exit(main())
