# Four TurtleBot3 Burgers with paper collars, and no sensor but their own lasers, in a flat that they have no map of.
# They form up in the living room, and go in single file through its door and a corridor to the study.
# To send them yourself: relfc up flat --view --open --duration inf, and click on the picture.
version: 2
formation: {shape: circle, count: 4, spacing: 1.0}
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
  - {at: 20, goal: [7, 6.5]}
simulation:
  duration: 115
  hardware: typical
  placement_error: 0.02  # they are put down facing x, so that the goal is where the plan of the flat has it
  start_sigma: 0.6
  walls:
    - [[3, 0.45], [3, 2.5], [-2.5, 2.5], [-2.5, -2.5], [3, -2.5], [3, -0.45]]  # the living room, and its door
    - [[3, -0.8], [7.6, -0.8], [7.6, 3.5], [10, 3.5], [10, 9], [4, 9], [4, 3.5], [6, 3.5], [6, 0.8], [3, 0.8]]
    - [[-2.5, 1.7], [-0.5, 1.7], [-0.5, 2.5]]  # a sofa
    - [[9.3, 9], [9.3, 7], [10, 7]]  # a desk
  posts:
    - {at: [2, -1.8], diameter: 0.3}  # a plant
    - {at: [4.8, 8.2], diameter: 0.1}  # a lamp
  people:
    - {path: [[1.8, 2], [1.8, -1.2], [-1.8, -2]], at: 22}
