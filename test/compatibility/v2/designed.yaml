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
  - [a, b, 0.3311109775784406]
  - [a, d, -0.16428524207216738]
  - [a, f, 0.2963909006456626]
  - [b, c, 0.2892198208393986]
  - [b, d, 0.02766677724104797]
  - [b, e, -0.15531081237297553]
  - [b, f, -0.041762898402522806]
  - [c, d, 0.3465003697718772]
  - [c, f, -0.12207330100364254]
  - [d, e, 0.3183442618252699]
  - [d, f, -0.020299851327273803]
  - [e, f, 0.30633127081299577]
  leaders: [b, d, f]
control: {law: affine, rate: 20.0, max_turn_rate: 2.0, drive: holonomic, reverse: true, cmd_vel: twist_stamped,
  cmd_vel_frame: body, lag: 0.0, change_speed: 0.25}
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
laser:
  mount:
    position: [0.0, 0.0, 0.0]
    rpy: [0.0, 0.0, 0.0]
  nan_is_clear: false
heading: {shared: true, source: none, sigma: 0.0, drift: 0.005}
topics: {cmd_vel: cmd_vel, odometry: odom, imu: imu, scan: scan}
safety: {sensor_timeout: 0.5, link_timeout: 1.0, command_timeout: 0.5, max_uncertainty: 1.0, confirmation_timeout: 15.0,
  checks: true, on_lost: continue, on_silence: stand}
disturbance: {sigma: 0.01, correlation_length: 0.0}
link: {loss: 0.0, delay: 0.0, jitter: 0.0, duplicates: 0.0, reordering: 0.0}
simulation: {duration: 30.0, seed: 0, start_sigma: 1.0, speed_scale: 1.0, heading_error: 0.0, facing_centre: false,
  hardware: ideal}
