# What the sender of a ControlInput knows of one neighbour. Vectors are neighbour minus sender.

string robot

# The last stamp received from it, and when that arrived, in s. Both are 0 until one has.
# Without this, delay looks like clock offset.
float64 echo_stamp
float64 echo_arrival

# The two ends of a link agree on one vector from their estimates.
float64[] estimate         # D, in m. Empty if it must not be used, or without control.agreement
float64 estimate_variance  # the trace of its covariance, in m^2

# They also check their last sightings against each other.
float64[] sighting         # D, in m. Empty if there is none, for a range alone, or without safety.checks
float64 sighting_variance  # on each axis, in m^2
float64 sighting_age       # in s

float64 yaw     # the direction of its odometry's x axis, in rad. NaN if unknown; 0 with a shared heading
float64[] wind  # D: the wind there, less that at the sender, in m/s. Empty while there is no `wind_command`
