"""The parts of a filter's state. `building.py` chooses them, and docs/mathematics.md derives them."""
