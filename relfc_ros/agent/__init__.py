"""One robot's logic, which turns sightings and neighbours' messages into a command.

It does no I/O and reads no clock.
"""
