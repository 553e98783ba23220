"""Logs (bags and CSV), calibration and reports."""
