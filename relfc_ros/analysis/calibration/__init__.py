"""Noise settings fitted to a log. Start from `fit.calibrate`."""
