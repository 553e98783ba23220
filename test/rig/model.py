"""The MuJoCo model: a floor, and robots like a TurtleBot3 Burger."""

import mujoco

TIME_STEP = 0.005  # s
WHEEL_RADIUS = 0.033  # m
WHEEL_SEPARATION = 0.16  # m
BODY_RADIUS = 0.09  # m
TOP_SPEED = 0.22  # m/s, of each wheel
TORQUE = 0.1  # N m, of each wheel
SIGHT_HEIGHT = 0.15  # m, at which sensors look
COLLAR_HEIGHT = 0.23  # m, at which lasers look that see only collars
STRIDE = 0.18  # m between a walker's legs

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
  {collar}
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
_COLLAR = """
<geom type="cylinder" size="{radius} 0.04" pos="{x} {y} {z}" contype="0" conaffinity="0"/>
"""
_LEG = """
<body name="walker/{side}" mocap="true" pos="99 0 0.3">
  <geom type="cylinder" size="0.055 0.3" contype="0" conaffinity="0"/>
</body>
"""
_SIDES = {"left": WHEEL_SEPARATION / 2, "right": -WHEEL_SEPARATION / 2}


def build(robots, obstacles=""):
    """`robots` is name -> `Robot`. `obstacles` is MJCF, such as `<geom type="box" size="0.1 0.5 0.2"/>`."""
    motors = (f'<velocity name="{name}/{side}" joint="{name}/{side}"/>' for name in robots for side in _SIDES)
    return mujoco.MjModel.from_xml_string(
        _WORLD.format(
            time_step=TIME_STEP,
            torque=TORQUE,
            bodies="".join(
                [*map(_robot, robots, robots.values()), *(_LEG.format(side=side) for side in _SIDES)]
            ),
            obstacles=obstacles,
            motors="".join(motors),
        )
    )


def _robot(name, robot):
    x, y, _ = robot.laser_mount
    collar = _COLLAR.format(radius=robot.collar / 2, x=x, y=y, z=COLLAR_HEIGHT - WHEEL_RADIUS)
    wheels = (_WHEEL.format(name=f"{name}/{side}", y=y, radius=WHEEL_RADIUS) for side, y in _SIDES.items())
    return _ROBOT.format(
        name=name,
        collar=collar if robot.collar else "",
        radius=WHEEL_RADIUS,
        body=BODY_RADIUS,
        caster=0.01 - WHEEL_RADIUS,
        wheels="".join(wheels),
    )
