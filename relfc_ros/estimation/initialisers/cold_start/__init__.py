"""Places robots from ranges and odometry alone, with no start. docs/mathematics.md derives it."""
