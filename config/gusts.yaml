# Six drones hold an octahedron in gusts. Each learns the wind at its neighbours, less its own, and leans
# against the difference. The wind that all share cannot be sensed, and carries the swarm along.
version: 2
formation:
  agents:
    r1: [2, 0, 0]
    r2: [0, 2, 0]
    r3: [-2, 0, 0]
    r4: [0, -2, 0]
    r5: [0, 0, 1.5]
    r6: [0, 0, -1.5]
  edges: all
control: {law: displacement, max_speed: 1.5, safe_distance: 0.6}
estimator: {kind: jrkf, learn: [wind]}
sensor: {kind: position, sigma: 0.05}
disturbance:
  sigma: 0.01
  wind: {sigma: 0.15, correlation_length: 3, correlation_time: 20}
simulation: {duration: 60, start_sigma: 0.4}
