# What a planner tells the robots, ten times a second while it takes them to a goal.
# Vectors are x and y along the axes of formation_odom. It is their own talk, and may change from one release to the next.

builtin_interfaces/Time stamp
uint64 trip      # its number; 0 for none. A robot follows the youngest trip, and of two as old the higher
uint64 sequence
float64 age      # of the trip, in s. One that began before a stop, an arming or a steering command is over

uint8 HOLD=0   # stand, in shape or in file
uint8 SHAPE=1  # keep the shape, and move at `velocity`
uint8 FILE=2   # each robot makes for its waypoint
uint8 mode

float64[] velocity   # in m/s
string[] robots
float64[] waypoints  # for each of `robots`: x and y, as in its own TripReport.position, and a speed in m/s

# Empty on the way to a goal. Otherwise the planner only escorts a formation that is steered by hand through a door,
# and a robot obeys for as long as it is steered about this way, and goes no faster than it is steered.
float64[] steered
