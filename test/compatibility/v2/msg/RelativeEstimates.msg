# Where one robot believes its neighbours to be: neighbour minus self, along the axes that header.frame_id
# names. That is "common", or with heading.shared: false it is NAME/odom, the robot's own odometry axes.
# A neighbour that is not placed is left out.

std_msgs/Header header
uint8 dimension        # D: 2 or 3
string[] neighbours
float64[] positions    # D for each neighbour, in m
float64[] covariances  # D*D for each neighbour, row-major, in m^2

# Only with heading.shared: false. These are directions along the same axes, in rad.
float64[] yaws           # of each neighbour's own odometry x axis
float64[] yaw_variances  # in rad^2; infinite while a yaw is unknown
float64 heading          # of the robot's own body. Turn the positions back by this for its body frame
float64 forward          # in which /formation/cmd_vel's x drives the swarm; NaN until the robot knows
