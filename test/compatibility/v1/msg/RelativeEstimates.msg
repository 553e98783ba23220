# Where one robot believes its neighbours to be: neighbour minus self, in the common frame.
# A neighbour that has never been placed is left out.

std_msgs/Header header
uint8 dimension        # D: 2 or 3
string[] neighbours
float64[] positions    # D for each neighbour, in m
float64[] covariances  # D*D for each neighbour, row-major, in m^2
