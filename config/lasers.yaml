# Four TurtleBot3 Burgers with paper collars, and no sensor but their own lasers. They are put down anywhere
# among posts as thick as they are, work out who is who, form up, and drive round a square back to their start.
version: 2
formation:
  agents: {r1: [0, 0], r2: [1, 0], r3: [1, 1], r4: [0, 1]}
control:
  law: displacement
  rate: 10
  drive: differential
  max_speed: 0.22
  max_turn_rate: 2.84
  lag: 0.25
  safe_distance: 0.35
  obstacle_distance: 0.22
sensor: {kind: laser, diameter: 0.1}
laser: {mount: {position: [-0.032, 0]}}
manoeuvre:
  - {at: 25, velocity: [0.12, 0]}
  - {at: 32, velocity: [0, 0.12]}
  - {at: 39, velocity: [-0.12, 0]}
  - {at: 46, velocity: [0, -0.12]}
  - {at: 53, velocity: [0, 0]}
simulation:
  duration: 60
  hardware: typical
  start_sigma: 0.7
  walls: [[[-3.2, -3], [3.2, -3], [3.2, 3], [-3.2, 3], [-3.2, -3]]]
  posts:
    - {at: [2.4, 1.9], diameter: 0.1}
    - {at: [2.6, -1.2], diameter: 0.1}
    - {at: [0.4, 2.5], diameter: 0.1}
    - {at: [-0.8, -2.5], diameter: 0.1}
    - {at: [-2.5, 0.6], diameter: 0.1}
    - {at: [-2.2, -1.9], diameter: 0.1}
