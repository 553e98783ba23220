"""Sightings, frames, and the mapping from a driver's fields."""
