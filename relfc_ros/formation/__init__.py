"""Shapes, links, stress design and its certificate."""
