"""Ways to place a robot where its first sighting cannot."""
