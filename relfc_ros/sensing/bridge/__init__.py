"""A driver's messages as measurements. Start from `families.build_bridge`."""
