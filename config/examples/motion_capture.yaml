# Motion capture in place of a relative sensor, for first trials: one PoseStamped topic a robot.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
control: {law: displacement, drive: differential, max_speed: 0.2, safe_distance: 0.4}
sensor: {kind: position, sigma: 0.01, frame: body}  # body: each rigid body's x axis must point forward
# Typical bases, but none of a camera's errors.
simulation: {hardware: typical, range_scale_error: 0, sensor_latency: 0.01, occlusion: false}
bridge:
  kind: motion_capture
  topic: /vrpn_mocap/{robot_id}/pose
  ids: {turtle1: r1, turtle2: r2, turtle3: r3, turtle4: r4}  # the rigid bodies' names
