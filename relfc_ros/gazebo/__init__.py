"""Writes a scenario as a Gazebo world, of plain shapes that need no download."""
