"""Puts the stamps in bags on one clock, whether they are real robots' or a simulator's."""
