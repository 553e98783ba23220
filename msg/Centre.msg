# Where the formation's centre is, by one robot's account. Both are x and y along the formation's axes, in m.

float64[] position  # from where it was at the first arming. Empty until the robot knows
float64[] error     # from it to where the steering has it. Empty unless the robot is holding it there
