"""Sensor data: its types and checks, frames, clocks, and the conversion from a driver's messages."""
