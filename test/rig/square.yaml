# The robots of docs/deployment.md, but four, and with a shared heading: all are switched on facing along x.
formation:
  agents: {r1: [0, 0], r2: [1.5, 0], r3: [1.5, 1.5], r4: [0, 1.5]}
control:
  law: displacement
  rate: 10
  drive: differential
  cmd_vel: twist_stamped
  max_speed: 0.22
  max_turn_rate: 2.84
  lag: 0.25
  safe_distance: 0.3
sensor:
  kind: range_bearing
  range_sigma: 0.1
  bearing_sigma: 0.05
  frame: body
  mount: {position: [0.05, 0, 0.2]}
heading: {shared: true}
disturbance: {sigma: 0.02}
