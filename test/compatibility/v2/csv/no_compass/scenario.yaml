version: 1
formation:
  agents:
    a: [0, 0]
    b: [2, 0]
    c: [1, 2]
  edges: all
control: {law: displacement, rate: 10, drive: differential, max_speed: 0.3}
sensor: {kind: range_bearing, range_sigma: 0.05, bearing_sigma: 0.02, frame: body,
  outliers: 0.03}
heading: {shared: false}
