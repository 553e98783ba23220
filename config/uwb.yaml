# The paper's formation on ranges alone, as plain UWB gives them. The robots are put down
# within about 0.3 m of `start`. Coordinates and links are from Z. Li's Formation-Flying repository.
version: 2
formation:
  agents:
    r1: [3, 0]
    r2: [2, 2]
    r3: [2, -2]
    r4: [1, 0]
    r5: [0, 2]
    r6: [0, -2]
    r7: [-1, 0]
    r8: [-2, 2]
    r9: [-2, -2]
    r10: [-3, 0]
  start:
    r1: [2.5, 1]
    r2: [1.5, 2.5]
    r3: [2.5, -1.5]
    r4: [1, 0.5]
    r5: [-0.5, 1.5]
    r6: [0.5, -1.5]
    r7: [-1, -0.5]
    r8: [-2.5, 1.5]
    r9: [-1.5, -2.5]
    r10: [-2.5, -0.5]
  edges: [
    [r1, r2], [r1, r3], [r1, r4], [r1, r5], [r1, r6], [r2, r3],
    [r2, r4], [r2, r5], [r2, r7], [r3, r4], [r3, r6], [r3, r7],
    [r4, r5], [r4, r6], [r4, r7], [r4, r8], [r4, r9], [r5, r6],
    [r5, r7], [r5, r8], [r5, r10], [r6, r7], [r6, r9], [r6, r10],
    [r7, r8], [r7, r9], [r7, r10], [r8, r9], [r8, r10], [r9, r10],
  ]
control: {law: displacement, max_speed: 0.5}
estimator: {initial_sigma: 0.3}
sensor: {kind: range, range_sigma: 0.1}
simulation: {start_sigma: 0.3}
