# The four TurtleBots of github.com/TIERS/uwb-cooperative-mrs-localization: UWB ranges and motion capture.
#   relfc analyze BAG --scenario tiers.yaml
#   relfc calibrate BAG --scenario tiers.yaml
version: 2
formation:
  agents: [r1, r3, r4, r5]
  edges: all
  start: {r1: [3.1, 4.3], r3: [4.5, 0.4], r4: [2.2, 0.2], r5: [5.3, 6.2]}
control: {law: none, rate: 10}
# This lab's radios read 0.3 to 0.5 m long. The filter learns each pair's rest, and each base's errors.
sensor: {kind: range, range_sigma: 0.1, range_bias: 0.4}
estimator: {learn: [base, sensor]}  # also for the filters that --estimators names
bridge:
  kind: range_topics
  topic: /uwb/tof/n_{robot_id}/n_{neighbour_id}/distance
  ids: {7: r1, 3: r3, 4: r4, 5: r5}
  both_ends: true
robots:
  r1:
    truth: /vrpn_client_node/turtlebot1_cap/pose
    topics: {odometry: /cali/turtle01/odom}
  r3:
    truth: /vrpn_client_node/turtlebot3_cap/pose
    topics: {odometry: /cali/turtle03/odom}
  r4:
    truth: /vrpn_client_node/turtlebot4_cap/pose
    topics: {odometry: /cali/turtle04/odom}
  r5:
    truth: /vrpn_client_node/turtlebot5_cap/pose
    topics: {odometry: /cali/turtle05/odom}
