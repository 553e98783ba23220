"""The MuJoCo model: a floor, and robots like a TurtleBot3 Burger."""

import mujoco

TIME_STEP = 0.005  # s
WHEEL_RADIUS = 0.033  # m
WHEEL_SEPARATION = 0.16  # m
BODY_RADIUS = 0.09  # m
TOP_SPEED = 0.22  # m/s, of each wheel
TORQUE = 0.1  # N m, of each wheel
SIGHT_HEIGHT = 0.15  # m, at which sensors look

# Wheels and casters touch only the floor. Bumpers touch each other and obstacles, low down, so that a push
# tips nobody over. Only group 0, which is hulls and obstacles, blocks a line of sight.
_WORLD = """
<mujoco>
  <option timestep="{time_step}" integrator="implicitfast" cone="elliptic" impratio="10" tolerance="1e-6"/>
  <default>
    <default class="rolling"><geom type="sphere" contype="2" conaffinity="0" group="3"/></default>
    <velocity kv="0.1" forcelimited="true" forcerange="-{torque} {torque}"/>
  </default>
  <worldbody>
    <geom type="plane" size="0 0 1" contype="0" conaffinity="2" group="3"/>
    {bodies}
    {obstacles}
  </worldbody>
  <actuator>{motors}</actuator>
</mujoco>
"""
_ROBOT = """
<body name="{name}" pos="0 0 {radius}">
  <freejoint name="{name}"/>
  <inertial pos="-0.025 0 0.02" mass="0.94" diaginertia="0.004 0.004 0.003"/>
  <geom name="{name}/hull" type="cylinder" size="{body} 0.09" pos="0 0 0.07" contype="0" conaffinity="0"/>
  <geom name="{name}/bumper" type="capsule" size="{body} 0.01" condim="1" priority="1" group="3"/>
  <geom class="rolling" size="0.01" pos="-0.075 0 {caster}" condim="1" priority="1"/>
  {wheels}
</body>
"""
# The armature is the motor's inertia, as felt through its gears.
_WHEEL = """
<body pos="0 {y} 0">
  <joint name="{name}" axis="0 1 0" armature="0.001"/>
  <geom class="rolling" size="{radius}" mass="0.03"/>
</body>
"""
_SIDES = {"left": WHEEL_SEPARATION / 2, "right": -WHEEL_SEPARATION / 2}


def build(names, obstacles=""):
    """`obstacles` is MJCF, such as `<geom type="box" pos="1 0 0.2" size="0.1 0.5 0.2"/>`."""
    motors = (f'<velocity name="{name}/{side}" joint="{name}/{side}"/>' for name in names for side in _SIDES)
    return mujoco.MjModel.from_xml_string(
        _WORLD.format(
            time_step=TIME_STEP,
            torque=TORQUE,
            bodies="".join(map(_robot, names)),
            obstacles=obstacles,
            motors="".join(motors),
        )
    )


def _robot(name):
    wheels = (_WHEEL.format(name=f"{name}/{side}", y=y, radius=WHEEL_RADIUS) for side, y in _SIDES.items())
    return _ROBOT.format(
        name=name, radius=WHEEL_RADIUS, body=BODY_RADIUS, caster=0.01 - WHEEL_RADIUS, wheels="".join(wheels)
    )
