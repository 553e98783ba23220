"""One robot: sightings and neighbours' messages in, a command out. No I/O, no clock."""
