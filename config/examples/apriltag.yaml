# apriltag_ros: each tag is a frame on /tf, a child of the camera's optical frame. This takes a frame of its own
# for each camera. The stock drivers give all the same: relfc init writes a file for those.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
simulation: {hardware: typical}
control: {law: displacement, drive: differential, max_speed: 0.2, safe_distance: 0.4}
sensor:
  kind: range_bearing  # a camera knows the direction better than the distance
  range_sigma: 0.08
  bearing_sigma: 0.02
  frame: body
  field_of_view: 2.1
  mount: {position: [0.07, 0, 0.1]}  # of the camera with x forward, not of its optical frame
  tag: [0, 0, 0.15]  # the middle of each robot's tags
bridge:
  kind: tf
  frame: "{robot}/camera_optical_frame"
  axes: optical
  tag_depth: 0.06  # from the face of a tag on a robot's side to the middle of its tags
  max_range: 8
  alive: {topic: camera/camera_info}  # the detector says nothing while it sees nobody
  ids: {"tag36h11:1": r1, "tag36h11:2": r2, "tag36h11:3": r3, "tag36h11:4": r4}
