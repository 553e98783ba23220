"""Bags and CSV logs, as one stream of events in order of time. Start from `opening.open_log`."""
