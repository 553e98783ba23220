# Drones under PX4 or ArduPilot, each with mavros at /NAME/mavros. Add a `bridge` section for their sensor.
# Give each a MAVLink system id of its own. Take off, run `relfc arm`, and then switch to OFFBOARD or GUIDED:
# a drone is sent zeros until then. docs/robots.md has the rest.
version: 2
formation:
  agents: {uav1: [0, 0, 0], uav2: [5, 0, 0], uav3: [2.5, 4, 0]}
control:
  law: displacement
  cmd_vel: twist_stamped
  cmd_vel_frame: odometry  # with its default `mav_frame`, LOCAL_NED, mavros takes east, north and up
  max_speed: 1.0
  max_acceleration: 2.0
  lag: 0.4  # a guess: measure yours
  safe_distance: 2.0
topics:
  cmd_vel: mavros/setpoint_velocity/cmd_vel
  odometry: mavros/local_position/odom
heading: {shared: true, sigma: 0.03}  # each autopilot counts its yaw from east
sensor: {kind: position, sigma: 0.2, frame: body}
simulation: {hardware: typical}
