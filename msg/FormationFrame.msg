# How the formation lies, as one robot has it.

# Its axes. These are used only with heading.shared: false.
uint64 root      # tells one frame from another, and the lower wins; 0 while the robot has none
float64 yaw      # the direction of the formation's x axis along the robot's odometry axes, in rad
bool is_settled  # the swarm has flown by it, so it wins over any frame that is not
uint16 support   # the number of neighbours whose accounts agree with this one

# The shape on those axes. The affine law with no control.heading leaves it free to turn and to mirror,
# so while a robot is lost, all keep to the best fit that any has made.
float64 misfit
bool is_mirrored    # in y, before the rotation
float64[] rotation  # its axis times its angle, in rad. Empty if there is no fit
