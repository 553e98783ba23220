# One raw sighting that a robot made, for its neighbours' filters.

string robot          # the one that was seen
float64 age           # in s, at the message's stamp
float64[] value       # a vector of D values or a range, in m; or a ray: its start, and its unit direction
float64[] covariance  # row-major, in m^2; for a ray, its angle's variance on the diagonal
uint8 sensor          # its number in the scenario
