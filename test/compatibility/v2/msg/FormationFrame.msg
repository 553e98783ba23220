# How the formation's axes lie, as one robot has them. It is used only with heading.shared: false.

uint64 root      # tells one frame from another, and the lower wins; 0 while the robot has none
float64 yaw      # the direction of the formation's x axis along the robot's odometry axes, in rad
bool is_settled  # the swarm has flown by it, so it wins over any frame that is not
uint16 support   # the number of neighbours whose accounts agree with this one
