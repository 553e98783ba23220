formation:
  agents:
    a:
    - 0
    - 0
    b:
    - 2
    - 0
    c:
    - 1
    - 2
  edges: all
  start:
    a:
    - 0
    - 0.5
    b:
    - 1.5
    - 0
    c:
    - 1
    - 1.5
control:
  law: displacement
  rate: 10
  max_speed: 0.3
sensor:
  kind: range
  outliers: 0.03
simulation:
  duration: 3
  seed: 2
  start_sigma: 0.3
