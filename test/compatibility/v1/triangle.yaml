version: 1
formation:
  agents: {a: [0, 0], b: [2, 0], c: [1, 2]}
  edges: all
control: {law: displacement, rate: 10, drive: differential, max_speed: 0.3}
estimator: {kind: nrkf}
sensor: {kind: range_bearing, range_sigma: 0.05, bearing_sigma: 0.02, frame: body, outliers: 0.03}
heading: {source: odometry}
manoeuvre:
  - {at: 2, velocity: [0.1, 0], turn_rate: 0.1}
simulation: {duration: 4, seed: 1}
