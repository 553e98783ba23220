# Four differential robots with 62° cameras and no compass, put down anywhere and facing any way.
# They look around for each other and form a diamond. Then they drive a bend, starting the way that r1 faced.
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
  safe_distance: 0.3
sensor: {kind: range_bearing, range_sigma: 0.1, bearing_sigma: 0.02, frame: body, field_of_view: 1.08}
manoeuvre:
  - {at: 50, velocity: [0.08, 0]}
  - {at: 60, turn_rate: 0.04}
simulation: {duration: 90, hardware: typical}
