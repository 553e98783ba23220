# Four differential robots with plain UWB: no bearings, no compass and no measured start.
# They drive small figures of eight until the ranges show where they all are, and then form a square.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
control:
  law: displacement
  rate: 10
  drive: differential
  max_speed: 0.22
  max_turn_rate: 2.84
  lag: 0.25
  safe_distance: 0.4
sensor: {kind: range, range_sigma: 0.1}
simulation: {duration: 60, hardware: typical}
