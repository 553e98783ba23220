"""Fits the noise settings to a log. The entry point is `fit.calibrate`."""
