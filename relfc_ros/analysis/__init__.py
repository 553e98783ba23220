"""Rerunning filters on a log, judging the results, and calibration."""
