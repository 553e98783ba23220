# Nooploop LinkTrack AOA, through nlink_parser: range and bearing in metres and degrees, with no header.
# The ROS 2 ports differ in their package's name: take `type` from `ros2 topic info`.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
control: {law: displacement, drive: differential, max_speed: 0.2, safe_distance: 0.4}
sensor: {kind: range_bearing, range_sigma: 0.1, bearing_sigma: 0.09, frame: body}
# Typical bases, with a radio's errors in place of a camera's.
simulation: {hardware: typical, range_scale_error: 0, occlusion: false, long_ranges: 0.03, blocked_long_ranges: 0.15}
bridge:
  kind: fields
  topic: nlink_linktrack_aoa_nodeframe0
  type: nlink_parser/msg/LinktrackAoaNodeframe0
  fields:
    id: nodes[].id
    range: nodes[].dis
    bearing: nodes[].angle
  angle_unit: deg
  bearing_sign: left  # check it: a robot on the left must get a positive y
  ids: {0: r1, 1: r2, 2: r3, 3: r4}
