"""The scene that a viewer draws, independent of how it is drawn."""
