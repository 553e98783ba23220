"""Converts a sensor driver's messages to measurements. The entry point is `families.build_bridge`."""
