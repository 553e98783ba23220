"""What a robot senses of the others. Each sensor gives name -> (range, bearing)."""

import cmath
import math


def camera(world, name, random):
    """From the mount to the tag of each robot in view. Bearings are counter-clockwise from ahead."""
    robot, (x, y, yaw) = world.hardware.robots[name], world.pose(name)
    ahead = cmath.rect(1, yaw)
    lens = complex(x, y) + ahead * complex(*robot.mount)
    seen = {}
    for other in world.names:
        if other == name or robot.is_covered:
            continue
        *middle, their_yaw = world.pose(other)
        tag = complex(*middle) + cmath.rect(1, their_yaw) * complex(*world.hardware.robots[other].tag)
        distance, bearing = cmath.polar((tag - lens) / ahead)
        if abs(bearing) > robot.field_of_view / 2:
            continue
        if robot.occlusion and world.is_hidden(name, (lens.real, lens.imag), other):
            continue
        seen[other] = (
            distance * robot.range_scale + random.normal(0, robot.range_sigma),
            math.remainder(bearing + random.normal(0, robot.bearing_sigma), math.tau),
        )
    return seen


def uwb(world, name, random):
    """Between the robots' middles. The bearing is always 0."""
    robot, here = world.hardware.robots[name], world.pose(name)[:2]
    heard = {}
    for other in world.names:
        if other == name:
            continue
        distance = math.dist(here, world.pose(other)[:2]) + random.normal(0, robot.uwb_sigma)
        distance += world.hardware.uwb_biases.get(frozenset((name, other)), 0.0)
        if random.random() < (
            robot.blocked_long_share if world.is_hidden(name, here, other) else robot.long_share
        ):
            distance += random.uniform(0.3, 2.0)
        heard[other] = distance, 0.0
    return heard
