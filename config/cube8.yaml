# A cube, in 3-D.
# Coordinates, weights and leaders are from Z. Li's Formation-Flying repository.
version: 2
formation:
  agents:
    r1: [-1, -1, 1]
    r2: [-1, 1, 1]
    r3: [1, 1, 1]
    r4: [1, -1, 1]
    r5: [-1, -1, -1]
    r6: [-1, 1, -1]
    r7: [1, 1, -1]
    r8: [1, -1, -1]
  leaders: [r1, r2, r3, r7]
  edges:
    - [r1, r2, 0.25]
    - [r1, r4, 0.25]
    - [r1, r5, 0.25]
    - [r1, r7, -0.25]
    - [r2, r3, 0.25]
    - [r2, r6, 0.25]
    - [r2, r8, -0.25]
    - [r3, r4, 0.25]
    - [r3, r5, -0.25]
    - [r3, r7, 0.25]
    - [r4, r6, -0.25]
    - [r4, r8, 0.25]
    - [r5, r6, 0.25]
    - [r5, r8, 0.25]
    - [r6, r7, 0.25]
    - [r7, r8, 0.25]
control: {law: affine, max_speed: 1.0}
