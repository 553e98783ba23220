"""Measures of how well a swarm estimates its relative positions and holds its shape."""
