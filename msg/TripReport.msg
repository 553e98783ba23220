# What a robot tells the planner, for as long as it hears one or wants an escort.
# Vectors are x and y along the axes of formation_odom, in m. It may change from one release to the next.

builtin_interfaces/Time stamp
uint64 trip         # that it last took; 0 for none
uint64 fingerprint  # of its scenario
bool has_left
string refusal      # why that trip is over for it; empty if it is not
string hindrance    # why it cannot move just now; empty if it can
bool is_yielding    # something that moves is near it
bool is_blocked     # the formation waits for it
bool is_in_file
bool wants_escort   # it is steered while it is blocked or in file, and no planner guides it
float64[] steered   # the velocity at which the formation is steered by hand, in m/s

uint64 root         # names the formation's axes, as in FormationFrame
float64 heading     # of formation_base_link, in rad
float64[] position  # from an origin of its own, by its wheels and the room
float64[] velocity  # in m/s
float64[] place     # from the shape's centre
float64[] centre    # of the formation, in formation_odom; empty unless it knows

string[] neighbours  # that take part, and that it has placed
float64[] links      # for each: x and y from this robot, and their variance in m²

# What its laser shows, in every fourth report. The directions are 2 degrees apart, from x to the left.
float64[] laser  # as `position`
int16[] ranges   # in cm: to an obstacle; if negative, as far as the way is clear; 0 if unknown
