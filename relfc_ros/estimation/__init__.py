"""The relative-position filters."""
