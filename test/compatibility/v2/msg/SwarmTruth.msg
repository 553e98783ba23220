# Where the simulated robots really are. No agent subscribes to it.

std_msgs/Header header
string[] names
float64[] positions  # x, y, z for each robot, in m
float64[] yaws       # in rad
