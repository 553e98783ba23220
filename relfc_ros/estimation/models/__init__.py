"""One measurement model for each kind of sighting, which makes a linear observation of its readings."""
