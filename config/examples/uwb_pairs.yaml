# A UWB driver that sends one range a message, with the ids of both ends.
# Put the robots down anywhere, 1.3 m apart or more. They find each other by driving.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
control: {law: displacement, rate: 10, drive: differential, max_speed: 0.2, lag: 0.25, safe_distance: 0.4}
sensor: {kind: range, range_sigma: 0.1}
simulation: {hardware: typical, duration: 60}
bridge:
  kind: fields
  topic: uwb/range
  type: uwb_ros/msg/RangeStamped
  fields: {observer: from_id, id: to_id, range: range}
  both_ends: true  # a module also reports the exchanges that others began
  ids: {10: r1, 20: r2, 30: r3, 40: r4}
