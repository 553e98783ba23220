# What one robot senses of others at one moment. Parallel arrays, one entry for each sighting.
# Values are neighbour minus self, in the frame that the sensor's `frame` names in the scenario.

uint8 POSITION=0       # x, y, z in m
uint8 RANGE_BEARING=1  # range in m; bearing, counter-clockwise from x, and elevation in rad
uint8 RANGE=2          # range in m, 0, 0
uint8 BEARING=3        # 0, bearing, elevation

std_msgs/Header header  # when it was measured; zero: when it arrives
string[] neighbours
uint8[] kinds
float64[] values        # 3 for each sighting
float64[] covariances   # 9 for each sighting, row-major. All zero, or an empty array: the scenario's
