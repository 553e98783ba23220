"""One measurement model for each kind of sighting: its function h, the Jacobian of h, and its noise R."""
