"""The operator's commands for running robots: arm, stop, steer and doctor."""
