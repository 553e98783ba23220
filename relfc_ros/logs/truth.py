"""Combines the robots' true positions, each recorded at its own times, into frames of the whole swarm."""

import math
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from relfc_ros.logs.events import Event, Located, Truth
from relfc_ros.sensing.frames import wrap
from relfc_ros.sensing.sightings import SAME_TIME

LONGEST_GAP = 2.0  # s across which a position is interpolated


def framed(events: Iterable[Event], robots: int, dimension: int) -> Iterator[Event]:
    """Yield the same events, with the `Located` ones combined into interpolated `Truth` frames.

    A frame falls at each time at which some robot is located anew since the last frame. So poses that
    are simultaneous are used as they are, and staggered ones give one frame a round, not one a pose.
    """
    tracks: list[deque[Located]] = [deque() for _ in range(robots)]
    waiting: deque[Event] = deque()
    in_frame, frame_time = set(range(robots)), -math.inf

    def resolved(event: Event) -> Event:
        if not isinstance(event, Located):
            return event
        poses = np.array([_pose(track, event.time) or [math.nan] * (dimension + 2) for track in tracks])
        return Truth(event.time, 0, poses[:, :-2], poses[:, -2], poses[:, -1])

    for event in events:
        if isinstance(event, Located):
            tracks[event.robot].append(event)
            if event.robot in in_frame and event.time > frame_time + SAME_TIME:
                in_frame, frame_time = set(), event.time
                waiting.append(event)
            in_frame.add(event.robot)
        else:
            waiting.append(event)
        while waiting and waiting[0].time < event.time - LONGEST_GAP:
            yield resolved(waiting.popleft())
    yield from map(resolved, waiting)


def _pose(track: deque[Located], time: float) -> Sequence[float] | None:
    """A robot's position, yaw and height at `time`, or None. Discards poses that are now past."""
    while len(track) > 1 and track[1].time <= time + SAME_TIME:
        track.popleft()
    if track and abs(track[0].time - time) <= SAME_TIME:
        return [*track[0].position, track[0].yaw, track[0].height]
    if len(track) < 2 or track[0].time > time or track[1].time - track[0].time > LONGEST_GAP:
        return None
    before, after = track[0], track[1]
    share = (time - before.time) / (after.time - before.time)
    yaw = before.yaw + share * wrap(after.yaw - before.yaw)
    height = before.height + share * (after.height - before.height)
    return [*(a + share * (b - a) for a, b in zip(before.position, after.position)), yaw, height]
