# A UWB driver that sends one range a message, with the ids of both ends.
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
  start: {r1: [0, 0], r2: [1.5, 0], r3: [1.5, 1.5], r4: [0, 1.5]}  # ranges alone need this, to 0.3 m
control: {law: displacement, drive: differential, max_speed: 0.2, safe_distance: 0.4}
estimator: {kind: nrkf}
sensor: {kind: range, range_sigma: 0.1}
# UWB ranges read long. Measure that with relfc calibrate, and give it as `sensor.range_bias`.
simulation: {hardware: typical, start_sigma: 0.15}
bridge:
  kind: fields
  topic: uwb/range
  type: uwb_ros/msg/RangeStamped
  fields: {observer: from_id, id: to_id, range: range}
  both_ends: true  # a module also reports the exchanges that others began
  ids: {10: r1, 20: r2, 30: r3, 40: r4}
