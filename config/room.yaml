# Four robots that cannot back up cross a furnished room. They bend round the table's legs and two pillars,
# stop short of the far wall although they are still steered at it, and are then steered along it.
version: 2
formation:
  agents: {r1: [0, 0], r2: [1.2, 0], r3: [1.2, 1.2], r4: [0, 1.2]}
  start: {r1: [0, 0], r2: [1.2, 0], r3: [1.2, 1.2], r4: [0, 1.2]}
  edges: all
control:
  law: displacement
  rate: 10
  drive: differential
  reverse: false
  max_speed: 0.22
  max_turn_rate: 2.84
  lag: 0.25
  safe_distance: 0.3
  obstacle_distance: 0.18
sensor: {kind: range_bearing, range_sigma: 0.05, bearing_sigma: 0.03, frame: body}
laser: {mount: {position: [-0.03, 0, 0.18]}}
manoeuvre:
  - {at: 10, velocity: [0.15, 0]}
  - {at: 60, velocity: [0, 0.15]}
  - {at: 70, velocity: [0, 0]}
simulation:
  duration: 80
  hardware: typical
  start_sigma: 0.3
  walls:
    - [[-1.5, -1.5], [7.5, -1.5], [7.5, 3.8], [-1.5, 3.8], [-1.5, -1.5]]
    - [[3, 3.8], [3, 3.1], [5, 3.1], [5, 3.8]]  # a cupboard
  posts:
    - {at: [2.5, 0.1], diameter: 0.06}  # a table
    - {at: [3.7, 0.1], diameter: 0.06}
    - {at: [2.5, -0.8], diameter: 0.06}
    - {at: [3.7, -0.8], diameter: 0.06}
    - {at: [3.1, 1.1], diameter: 0.25}  # pillars
    - {at: [5.2, 1.5], diameter: 0.25}
