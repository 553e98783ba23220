version: 1
formation:
  agents:
    a: [2.0, 0.0]
    b: [1.0, 1.8]
    c: [-1.0, 1.6]
    d: [-2.0, 0.2]
    e: [-1.1, -1.7]
    f: [0.9, -1.9]
  spacing: 1.0
  dimension: 2
  edges:
  - [a, b, 0.33111097751705826]
  - [a, d, -0.16428524204171188]
  - [a, f, 0.29639090059071754]
  - [b, c, 0.2892198208396462]
  - [b, d, 0.02766677722277527]
  - [b, e, -0.155310812378378]
  - [b, f, -0.04176289835966268]
  - [c, d, 0.3465003697721738]
  - [c, f, -0.12207330100374693]
  - [d, e, 0.31834426183634384]
  - [d, f, -0.020299851353917722]
  - [e, f, 0.3063312708236515]
  leaders: [b, d, f]
control: {law: affine, rate: 20.0, max_turn_rate: 2.0, drive: holonomic, cmd_vel: twist_stamped, lag: 0.0, change_speed: 0.25}
estimator: {kind: jrkf, gate: 0.999, window: 0.5, input_decay: 0.8, velocity: command}
sensor:
  kind: position
  sigma: 0.05
  correlation: 0.0
  range_sigma: 0.1
  bearing_sigma: 0.05
  range_bias: 0.0
  samples: 1
  frame: common
  mount:
    position: [0.0, 0.0, 0.0]
    rpy: [0.0, 0.0, 0.0]
  loss: 0.0
  outliers: 0.0
heading: {source: none, sigma: 0.0}
topics: {cmd_vel: cmd_vel, odometry: odom, imu: imu}
safety: {sensor_timeout: 0.5, link_timeout: 1.0, command_timeout: 0.5, max_uncertainty: 1.0, on_lost: continue}
disturbance: {sigma: 0.01, correlation_length: 0.0}
link: {loss: 0.0, delay: 0.0, jitter: 0.0, duplicates: 0.0, reordering: 0.0}
simulation: {duration: 30.0, seed: 0, start_sigma: 1.0, speed_scale: 1.0, heading_error: 0.0}
