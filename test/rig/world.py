"""The robots on their floor, and the truth about them."""

import cmath
import math

import mujoco
import numpy as np

from rig.base import Base
from rig.model import COLLAR_HEIGHT, SIGHT_HEIGHT, STRIDE, TIME_STEP, WHEEL_RADIUS, build

PATH_PERIOD = 0.1  # s between the rows of `paths`
_PARTED = 0.5  # s apart, after which a touch is a new contact
_OPAQUE = np.array([1, 0, 0, 0, 0, 0], dtype=np.uint8)


class World:
    """`starts` is name -> (x, y). Time starts at 0. For `obstacles`, see `model.build`."""

    def __init__(self, starts, hardware, obstacles=""):
        self.names, self.hardware = tuple(starts), hardware
        self.model = build({name: hardware.robots[name] for name in self.names}, obstacles)
        self.data = mujoco.MjData(self.model)
        self.bases = {name: Base(hardware.robots[name]) for name in self.names}
        self.steps = 0
        self.contacts = self.obstacle_contacts = 0  # the first is between robots
        self._poses = {name: self.data.joint(name).qpos for name in self.names}
        self._wheels = np.array(
            [[self.model.joint(f"{name}/{side}").qposadr[0] for side in ("left", "right")] for name in starts]
        )
        self._bumpers = {self.model.geom(f"{name}/bumper").id for name in self.names}
        self._touched = {}  # pair of geoms -> when last
        for name, position in starts.items():
            self.carry(name, position, hardware.robots[name].yaw)
        self._paths = [self.poses()]

    @property
    def time(self):
        return self.steps * TIME_STEP

    @property
    def wheel_travel(self):
        """The distance that all wheels have rolled, added together."""
        return sum(base.wheel_travel for base in self.bases.values())

    @property
    def paths(self):
        """(time, robot, [x, y, yaw])"""
        return np.array(self._paths)

    def pose(self, name):
        """x and y of the middle of its axle, and its yaw."""
        x, y, _, w, i, j, k = self._poses[name].tolist()
        return x, y, math.atan2(2 * (w * k + i * j), 1 - 2 * (j * j + k * k))

    def poses(self):
        return np.array([self.pose(name) for name in self.names])

    def carry(self, name, position, yaw=None):
        """Put a robot down elsewhere, by default facing as it did. Its odometry notices nothing."""
        yaw = self.pose(name)[2] if yaw is None else yaw
        self._poses[name][:] = *position, WHEEL_RADIUS, math.cos(yaw / 2), 0, 0, math.sin(yaw / 2)
        self.data.joint(name).qvel[:] = 0
        mujoco.mj_kinematics(self.model, self.data)

    def place_walker(self, position, yaw):
        """Put a person's two legs there, in the midst of a step. Only rays meet them."""
        swing = 0.15 * math.sin(6 * self.time)
        for leg, side in enumerate((1, -1)):
            place = complex(*position) + cmath.rect(side, yaw) * complex(swing, STRIDE / 2)
            self.data.mocap_pos[leg, :2] = place.real, place.imag

    def is_hidden(self, observer, point, target):
        """Whether anything but the observer lies between this (x, y) and the target."""
        start, end = np.array([*point, SIGHT_HEIGHT]), np.array([*self.pose(target)[:2], SIGHT_HEIGHT])
        own, hit = self.model.body(observer).id, np.zeros(1, dtype=np.int32)
        mujoco.mj_ray(self.model, self.data, start, end - start, _OPAQUE, True, own, hit)
        return bool(hit[0] != self.model.geom(f"{target}/hull").id)

    def distances(self, observer, point, angles):
        """From this (x, y) to the first thing but the observer at each angle; -1 where there is nothing."""
        height = COLLAR_HEIGHT if self.hardware.robots[observer].collar else SIGHT_HEIGHT
        start, own = np.array([*point, height]), self.model.body(observer).id
        hit = np.zeros(1, dtype=np.int32)
        rays = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
        return [mujoco.mj_ray(self.model, self.data, start, ray, _OPAQUE, True, own, hit) for ray in rays]

    def step(self):
        self.data.ctrl[:] = [rate for base in self.bases.values() for rate in base.drive()]
        mujoco.mj_step(self.model, self.data)
        self.steps += 1
        for base, angles in zip(self.bases.values(), self.data.qpos[self._wheels].tolist()):
            base.read_encoders(*angles)
        self._count_contacts()
        if self.steps % round(PATH_PERIOD / TIME_STEP) == 0:
            self._paths.append(self.poses())

    def _count_contacts(self):
        for a, b in self.data.contact.geom.tolist():
            if bumpers := (a in self._bumpers) + (b in self._bumpers):
                if self.time - self._touched.get((a, b), -math.inf) > _PARTED:
                    self.contacts += bumpers == 2
                    self.obstacle_contacts += bumpers == 1
                self._touched[a, b] = self.time
