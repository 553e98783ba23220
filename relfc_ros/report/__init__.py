"""Writes reports, each a single HTML file that works offline."""
