# One sensor_msgs/Range topic for each pair of UWB nodes, as in the TIERS data set.
# For one topic a neighbour in each robot's namespace: `topic: range/{neighbour}`, without both_ends.
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
  start: {r1: [0, 0], r2: [1.5, 0], r3: [1.5, 1.5], r4: [0, 1.5]}  # ranges alone need this, to 0.3 m
control: {law: displacement, drive: differential, max_speed: 0.2, safe_distance: 0.4}
estimator: {kind: nrkf}
sensor: {kind: range, range_sigma: 0.14}  # 0.1 m times sqrt(2), since nrkf gets each range from both ends
# UWB ranges read long. Measure that with relfc calibrate, and give it as `sensor.range_bias`.
simulation: {hardware: typical, start_sigma: 0.15}
bridge:
  kind: range_topics
  topic: /uwb/tof/n_{robot_id}/n_{neighbour_id}/distance
  both_ends: true
  ids: {7: r1, 2: r2, 3: r3, 4: r4}
