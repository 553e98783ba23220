"""The checks by which a robot notices errors that agreement cannot cure. Start from `monitor.Monitor`."""
