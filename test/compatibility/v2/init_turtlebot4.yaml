# 3 robots. Base: TurtleBot 4, or its Create 3 base. Sensor: a camera and AprilTags.
# It rehearses as it is. Before real robots run it, see to each line marked MEASURE or CHECK.
# Units are m, s and rad. docs/scenario.md has every key, and docs/checklist.md the first run on hardware.
version: 1

formation:
  agents:  # each robot's name, which is its ROS namespace, and its place: x is forward, and y is left
    r1: [0.87, 0.0]
    r2: [-0.43, 0.75]
    r3: [-0.43, -0.75]
  edges: all  # who senses whom, and talks to whom

# Put the robots down anywhere, facing any way.
# Forward is the way that r1 faces when the swarm is first armed. Robots that must pass each other to reach
# their places can take a minute over it.
heading: {shared: false}  # no robot needs a compass

control:
  law: displacement
  rate: 10  # steps a second
  safe_distance: 0.5  # CHECK: the least between two centres: a robot's width, and some more
  drive: differential
  reverse: false  # a Create 3 backs up only 0.15 m, unless its safety_override is changed
  cmd_vel: twist_stamped  # CHECK: on Humble it takes twist
  max_speed: 0.26
  max_acceleration: 0.9
  max_turn_rate: 1.9
  lag: 0.2  # MEASURE: the seconds that it takes to reach 63% of a new speed
  obstacle_distance: 0.27  # from its centre to all that its laser sees. For a bare Create 3, delete this line

laser:
  mount: {position: [-0.04, 0], rpy: [0, 0, 1.5708]}  # it faces left. On the Lite, x is 0.004

topics:  # each in the robot's namespace, such as /r1/cmd_vel
  cmd_vel: cmd_vel
  odometry: odom
  scan: scan

estimator:
  kind: nrkf
  learn: [base, sensor]  # lasting errors, such as a slow wheel or a sensor that reads long

sensor:
  kind: range_bearing  # a camera knows the direction better than the distance
  frame: body
  range_sigma: 0.08  # MEASURE: `relfc calibrate` fits the noise to a recording
  bearing_sigma: 0.02
  field_of_view: 1.08  # CHECK: 62°, as a Raspberry Pi camera has. A robot turns to look for the others
  mount: {position: [0.07, 0, 0.1]}  # MEASURE: the camera, from the robot's centre: forward, left, up
  tag: [0, 0, 0.15]  # MEASURE: the middle of its tags. Give it one on each side, to be seen from all round

bridge:  # reads apriltag_ros, which puts each tag on /tf
  kind: tf
  frame: "{robot}/camera_optical_frame"  # CHECK: the tags' parent frame, which must differ between robots
  axes: optical
  max_range: 8
  alive: {topic: camera/camera_info}  # CHECK: shows that the camera works while it sees nobody
  ids:  # CHECK: what the driver calls each robot
    "tag36h11:1": r1
    "tag36h11:2": r2
    "tag36h11:3": r3

simulation:  # only for rehearsals. Real robots ignore it
  hardware: typical  # with drifting odometry, and the sensor's usual errors
  start_sigma: 0.9  # how widely the robots are scattered at the start
  duration: 60
