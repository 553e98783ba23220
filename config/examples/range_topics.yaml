# One sensor_msgs/Range topic for each pair of UWB nodes, as in the TIERS data set.
# For one topic a neighbour in each robot's namespace: `topic: range/{neighbour}`, without both_ends.
# Put the robots down anywhere, 1.3 m apart or more. They find each other by driving.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
control: {law: displacement, rate: 10, drive: differential, max_speed: 0.2, lag: 0.25, safe_distance: 0.4}
sensor: {kind: range, range_sigma: 0.14}  # 0.1 m times sqrt(2), since nrkf gets each range from both ends
simulation: {hardware: typical, duration: 60}
bridge:
  kind: range_topics
  topic: /uwb/tof/n_{robot_id}/n_{neighbour_id}/distance
  both_ends: true
  ids: {7: r1, 2: r2, 3: r3, 4: r4}
