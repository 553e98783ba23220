# The steering commands as one robot knows them, so that robots that missed one come to agree.
# Each command raises a version, and the higher version wins.

float64 scale
uint64 scale_version
string shape
uint64 shape_version
float64[] shares  # of each of the scenario's shapes at present. They sum to the present scale
bool is_changing  # whether the shares have yet to reach `scale` and `shape`

# The last velocity command. Until it expires, one from a lower source does not replace it.
uint8 PLANNER=0
uint8 MANOEUVRE=1
uint8 OPERATOR=2
uint8 FOLLOWED=3  # the robot that the others follow
uint8 source
uint64 drive_version
float64 drive_age   # in s
float64[] velocity  # x, y and z along the formation's own axes, in m/s
float64 turn_rate   # in rad/s
float64 heading     # to which the formation has been turned so far, in rad
bool is_in_file     # a planner has made the robots give up the shape. It outlasts the velocity
