# TurtleBot 4, each in its own namespace. Add a `bridge` section for the sensor by which they see each other.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [1, 1.7]}
control:
  law: displacement
  rate: 10
  drive: differential
  reverse: false  # its Create 3 base backs up only 0.15 m, unless `safety_override` is changed
  cmd_vel: twist_stamped  # from Jazzy on. On Humble it takes twist
  max_speed: 0.26
  max_acceleration: 0.9
  max_turn_rate: 1.9
  lag: 0.2  # a guess: measure yours
  safe_distance: 0.5  # the body's radius is 0.175 m
  obstacle_distance: 0.27
laser:
  mount: {position: [-0.04, 0], rpy: [0, 0, 1.5708]}  # its RPLIDAR faces left. On the Lite, x is 0.004
sensor: {kind: range_bearing, range_sigma: 0.08, bearing_sigma: 0.03, frame: body, nearby_radius: 3}
simulation: {hardware: typical}
