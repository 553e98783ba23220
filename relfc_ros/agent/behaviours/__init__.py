"""The things that a robot may want to do. `priorities.py` lists them."""
