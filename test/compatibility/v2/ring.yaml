version: 1
formation:
  agents: {a: [2, 0], b: [1, 1.8], c: [-1, 1.6], d: [-2, 0.2], e: [-1.1, -1.7], f: [0.9, -1.9]}
control: {law: affine}
