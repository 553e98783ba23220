version: 1
formation:
  agents: {a: [0, 0], b: [1.5, 0], c: [0.5, 1.3]}
  start: {a: [0, 0], b: [1.5, 0], c: [0.5, 1.3]}
  edges: all
control: {law: displacement, rate: 5, drive: differential, max_speed: 0.3, safe_distance: 0.3, obstacle_distance: 0.2}
estimator: {kind: nrkf, learn: [wind], velocity: odometry}
sensor: {kind: range_bearing, range_sigma: 0.03, bearing_sigma: 0.02, frame: body, outliers: 0.03, tag: [-0.05, 0, 0.1]}
heading: {shared: false}
disturbance: {wind: {sigma: 0.005}}
manoeuvre:
  - {at: 2, velocity: [0.15, 0]}
simulation:
  duration: 10
  seed: 1
  start_sigma: 0.05
  walls: [[[2.3, -1], [2.3, 1]]]
