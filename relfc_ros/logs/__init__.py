"""Reads bags and CSV logs as one time-ordered stream of events, and writes bags and tables.

The entry point for reading is `opening.open_log`.
"""
