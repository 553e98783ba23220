# 4 robots. Base: a drone under PX4 or ArduPilot, through mavros. Sensor: UVDAR's ultraviolet cameras and lights.
# It rehearses as it is. Before real robots run it, see to each line marked MEASURE or CHECK.
# Units are m, s and rad. docs/scenario.md has every key, and docs/checklist.md the first run on hardware.
version: 1

formation:
  agents:  # each robot's name, which is its ROS namespace, and its place: x is forward, and y is left
    r1: [3.54, 0.0, 0.0]
    r2: [0.0, 3.54, 0.0]
    r3: [-3.54, 0.0, 0.0]
    r4: [0.0, -3.54, 0.0]
  edges: all  # who senses whom, and talks to whom

# Put the robots down anywhere, facing any way.
# Forward is the way that r1 faces when the swarm is first armed. Robots that must pass each other to reach
# their places can take a minute over it.
heading: {shared: false}  # no robot needs a compass

control:
  law: displacement
  rate: 10  # steps a second
  safe_distance: 2.0  # CHECK: the least between two centres: a robot's width, and some more
  cmd_vel: twist_stamped
  cmd_vel_frame: odometry  # with its default mav_frame, LOCAL_NED, mavros takes east, north and up
  max_speed: 1.0
  max_acceleration: 2.0
  lag: 0.4  # MEASURE: the seconds that it takes to reach 63% of a new speed
  tolerance: 0.15  # this near its place, it just hovers

# Take off first. Then run `relfc arm`, and only then switch to OFFBOARD or GUIDED: an agent that is not armed
# sends no setpoints, and the autopilot's own failsafe takes over. No obstacle is avoided, nor the ground.
topics:  # each in the drone's namespace, such as /r1/mavros/local_position/odom
  cmd_vel: mavros/setpoint_velocity/cmd_vel
  odometry: mavros/local_position/odom

estimator:
  kind: nrkf
  learn: [base, sensor]  # lasting errors, such as a slow wheel or a sensor that reads long

sensor:
  kind: position
  frame: body
  sigma: 0.4  # MEASURE: `relfc calibrate` fits the noise to a recording

bridge:  # reads UVDAR
  kind: fields
  topic: uvdar/measuredPoses
  type: mrs_msgs/msg/PoseWithCovarianceArrayStamped
  fields: {id: "poses[].id", position: "poses[].pose", covariance: "poses[].covariance"}
  frame: "{robot}/fcu"  # CHECK: make this its output frame. Its default gives absolute positions
  axes: flu
  max_range: 30
  ids:  # CHECK: what the driver calls each robot
    1: r1
    2: r2
    3: r3
    4: r4

simulation:  # only for rehearsals. Real robots ignore it
  hardware: typical  # with drifting odometry, and the sensor's usual errors
  start_sigma: 3.3  # how widely the robots are scattered at the start
  duration: 60
