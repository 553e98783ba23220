# UVDAR on drones: an array of id, pose and covariance. Set its output frame to the drone's body.
version: 2
formation:
  agents: {uav1: [0, 0, 0], uav2: [5, 0, 0], uav3: [2.5, 4, 0], uav4: [2.5, 1.5, 3]}
  edges: all
control: {law: displacement, max_speed: 1.0, safe_distance: 2.0}
sensor: {kind: position, sigma: 0.4, frame: body}
heading: {source: imu, sigma: 0.03}
simulation: {hardware: typical}
bridge:
  kind: fields
  topic: uvdar/measuredPoses
  type: mrs_msgs/msg/PoseWithCovarianceArrayStamped
  fields:
    id: poses[].id
    position: poses[].pose
    covariance: poses[].covariance
  frame: "{robot}/fcu"  # its default, local_origin, gives absolute positions
  axes: flu
  max_range: 30
  ids: {1: uav1, 2: uav2, 3: uav3, 4: uav4}
