"""Holds the messages that reach a robot between two steps."""

from collections import Counter, deque
from collections.abc import Callable
from typing import Any

from relfc_ros.agent.plan import AgentPlan
from relfc_ros.sensing.sightings import Invalid

# Messages that are kept between two steps. Each source has its own queue, so a flood crowds out no other.
SENSOR_QUEUE, NEIGHBOUR_QUEUE = 64, 16

Queue = deque[tuple[Any, float]]  # messages, with their times of arrival


class Inbox:
    """Bounded queues, in which the oldest message gives way. `dropped` counts messages by reason."""

    def __init__(self, plan: AgentPlan) -> None:
        self.dropped: Counter[str] = Counter()
        self.attitudes: Queue = deque(maxlen=SENSOR_QUEUE)
        self.scans: Queue = deque(maxlen=1)  # only the newest matters
        self.trip_orders: Queue = deque(maxlen=NEIGHBOUR_QUEUE)
        self.measurements: dict[int, Queue] = {
            number: deque(maxlen=SENSOR_QUEUE) for number in plan.settings.published
        }
        self.broadcasts: dict[str, Queue] = {name: deque(maxlen=NEIGHBOUR_QUEUE) for name in plan.neighbours}

    def put(self, queue: Queue, message: Any, arrival: float) -> None:
        if len(queue) == queue.maxlen:
            self.dropped["queue full"] += 1
        queue.append((message, arrival))

    def drain(self, queue: Queue, now: float, take: Callable[..., Any], *context: Any) -> list[Any]:
        """The result of `take(message, arrival, now, *context)` for each message that it finds valid."""
        results = []
        while queue:
            message, arrival = queue.popleft()
            try:
                results.append(take(message, arrival if arrival < now else now, now, *context))
            except Invalid as reason:
                self.dropped[str(reason)] += 1
        return results
