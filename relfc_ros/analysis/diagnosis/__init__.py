"""Tests a log for the usual causes of a bad fit, other than noise: units, signs, frames and bad sensors."""
