"""All that a robot makes of its laser: obstacles, its own place in the room, and who is who."""
