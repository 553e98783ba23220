# The study of van der Marel and Rajan: 10 agents, 30 links measured from both ends, 1 ms steps.
# Coordinates, weights and leaders are from Z. Li's Formation-Flying repository.
# The sensor noise is from van der Marel's MSc thesis; the disturbance is a fit to its plots.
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
  leaders: [r4, r5, r7]
  edges:
    - [r1, r2, 0.44776810286383]
    - [r1, r3, 0.44776810286383]
    - [r1, r4, 0.08708506747888]
    - [r1, r5, -0.17828439011423]
    - [r1, r6, -0.17828439011423]
    - [r2, r3, -0.22792973566912]
    - [r2, r4, 0.14628462778604]
    - [r2, r5, 0.35803162650633]
    - [r2, r7, -0.13819325931162]
    - [r3, r4, 0.14628462778604]
    - [r3, r6, 0.35803162650633]
    - [r3, r7, -0.13819325931162]
    - [r4, r5, 0.28543787996751]
    - [r4, r6, 0.28543787996751]
    - [r4, r7, 0.36251159323227]
    - [r4, r8, -0.13819325931162]
    - [r4, r9, -0.13819325931162]
    - [r5, r6, -0.10715348985327]
    - [r5, r7, 0.28543787996751]
    - [r5, r8, 0.35803162650633]
    - [r5, r10, -0.17828439011423]
    - [r6, r7, 0.28543787996751]
    - [r6, r9, 0.35803162650633]
    - [r6, r10, -0.17828439011423]
    - [r7, r8, 0.14628462778604]
    - [r7, r9, 0.14628462778604]
    - [r7, r10, 0.08708506747888]
    - [r8, r9, -0.22792973566912]
    - [r8, r10, 0.44776810286383]
    - [r9, r10, 0.44776810286383]
control: {law: affine, rate: 1000}
estimator: {gate: off, initial_sigma: 1.0}
sensor: {kind: position, sigma: 0.1, correlation: 0.3, samples: 10}
disturbance: {sigma: 0.0316227766, correlation_length: 2.0}
simulation: {model: paper, duration: 10, seed: 0, start_sigma: 1.0}
