# Seven agents, from S. Zhao, "Affine Formation Maneuver Control of Multiagent Systems", IEEE TAC 2018.
version: 2
formation:
  agents:
    r1: [2, 0]
    r2: [1, 1]
    r3: [1, -1]
    r4: [0, 1]
    r5: [0, -1]
    r6: [-1, 1]
    r7: [-1, -1]
  leaders: [r1, r2, r3]
  edges:
    - [r1, r2, 0.27407548393101]
    - [r1, r3, 0.27407548393101]
    - [r1, r4, -0.13703774196551]
    - [r1, r5, -0.13703774196551]
    - [r2, r4, 0.54815096786203]
    - [r2, r7, -0.13703774196551]
    - [r3, r5, 0.54815096786203]
    - [r3, r6, -0.13703774196551]
    - [r4, r5, 0.06851887098275]
    - [r4, r6, 0.27407548393101]
    - [r5, r7, 0.27407548393101]
    - [r6, r7, 0.13703774196551]
control: {law: affine, max_speed: 1.0}
