# Where the formation's centre is, by one robot's account. Vectors are x and y along the formation's axes, in m.

float64[] position  # from where it was at the first arming. Empty until the robot knows
bool is_settled     # the formation has since stood in shape for a while. Such a position replaces one that is not
float64[] error     # from it to where the steering has it. Empty unless the robot is holding it there
