"""Reads any table, from CSV text or a worksheet, as columns in SI units, and writes tables."""
