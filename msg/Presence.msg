# What one robot knows of all N, in the scenario's order, under formation.places: chosen; otherwise empty.

uint64[] beats       # N: each robot counts its own up while it is ready to form
float64[] positions  # N times D: from the sender, along the formation's axes, in m
uint16[] hops        # N: over how many links each position is known. N means that it is not
