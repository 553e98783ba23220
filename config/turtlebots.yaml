# Four differential robots with TurtleBot3 Burger limits and a range-and-bearing sensor on each.
# They form a diamond, then drive a bend. The simulated bases lag, and move slower than told.
version: 2
formation:
  agents: {r1: [1, 0], r2: [0, 1], r3: [-1, 0], r4: [0, -1]}
  edges: all
control:
  law: displacement
  rate: 10
  drive: differential
  max_speed: 0.22
  max_turn_rate: 2.84
  lag: 0.25
  safe_distance: 0.25
sensor: {kind: range_bearing, range_sigma: 0.1, bearing_sigma: 0.05, frame: body}
heading: {shared: true}  # they are switched on facing one way
disturbance: {sigma: 0.02}
manoeuvre:
  - {at: 30, velocity: [0.1, 0]}
  - {at: 40, turn_rate: 0.05}
simulation: {duration: 60, speed_scale: 0.9}
