# ros2_aruco: one array of marker ids and one of poses, in the camera's optical frame.
version: 2
formation:
  agents: {r1: [0, 0], r2: [2, 0], r3: [2, 2], r4: [0, 2]}
  edges: all
simulation: {hardware: typical}
control: {law: displacement, drive: differential, max_speed: 0.2, safe_distance: 0.4}
sensor:
  kind: position
  sigma: 0.08
  frame: body
  field_of_view: 2.1
  mount: {position: [0.07, 0, 0.1]}  # of the camera with x forward, not of its optical frame
robots:
  r1:
    mount: {position: [0, 0.06, 0.1], rpy: [0, -0.2, 1.5708]}  # this one looks left, and a little up
bridge:
  kind: fields
  topic: aruco_markers
  type: ros2_aruco_interfaces/msg/ArucoMarkers
  fields:
    id: marker_ids[]
    position: poses[]
  axes: optical
  tag_depth: 0.06  # from the face of a tag on a robot's side to the middle of its tags
  max_range: 8
  alive: {topic: camera/camera_info}  # the detector says nothing while it sees nobody
  ids: {10: r1, 11: r1, 20: r2, 21: r2, 30: r3, 31: r3, 40: r4, 41: r4}  # two markers on each robot
