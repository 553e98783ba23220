"""A node that finds its swarm's topics, under whichever namespace the swarm has."""

from collections.abc import Container
from typing import Any

from relfc_ros.errors import InputError
from relfc_ros.launcher import namespaces
from relfc_ros.nodes.support.running import RelfcNode


class SwarmNode(RelfcNode):
    """Takes topics by the names in `agent.io.topics`, and puts the swarm's namespace before them.

    So no other code needs to know of that namespace, and a bag is the same with it or without.
    """

    #: The swarm's robots. Set it before using a topic that the scenario names, which may be no robot's.
    robots: Container[str] | None = None

    def __init__(self, name: str, *, swarm_namespace: str | None = None, **options: Any) -> None:
        self.swarm_namespace = namespaces.swarm_namespace() if swarm_namespace is None else swarm_namespace
        super().__init__(name, **options)

    def robot_name(self) -> str:
        """The name of the robot that this node runs on, which is the last part of its namespace."""
        outer, _, name = self.get_namespace().rpartition("/")
        if not name:
            raise InputError("its namespace is its robot's name. Start it with --ros-args -r __ns:=/r1.")
        if outer and outer != self.swarm_namespace:
            raise InputError(f"to run {name} in a swarm under {outer}, set {namespaces.VARIABLE}={outer}.")
        return name

    def frame(self, name: str) -> str:
        """The id of one of the swarm's frames."""
        return f"{self.swarm_namespace}/{name}".lstrip("/")

    def create_publisher(self, msg_type: Any, topic: str, *arguments: Any, **options: Any) -> Any:
        return super().create_publisher(msg_type, self._placed(topic), *arguments, **options)

    def create_subscription(self, msg_type: Any, topic: str, *arguments: Any, **options: Any) -> Any:
        return super().create_subscription(msg_type, self._placed(topic), *arguments, **options)

    def count_publishers(self, topic_name: str) -> int:
        return super().count_publishers(self._placed(topic_name))

    def count_subscribers(self, topic_name: str) -> int:
        return super().count_subscribers(self._placed(topic_name))

    def get_publishers_info_by_topic(self, topic_name: str, no_mangle: bool = False) -> list:
        return super().get_publishers_info_by_topic(self._placed(topic_name), no_mangle)

    def get_subscriptions_info_by_topic(self, topic_name: str, no_mangle: bool = False) -> list:
        return super().get_subscriptions_info_by_topic(self._placed(topic_name), no_mangle)

    def get_topic_names_and_types(self, no_demangle: bool = False) -> list[tuple[str, list[str]]]:
        """The topics under the swarm's namespace, without it."""
        return [
            (topic.removeprefix(self.swarm_namespace), types)
            for topic, types in super().get_topic_names_and_types(no_demangle)
            if topic.startswith(f"{self.swarm_namespace}/")
        ]

    def _placed(self, topic: str) -> str:
        return namespaces.placed(topic, self.swarm_namespace, self.robots)
