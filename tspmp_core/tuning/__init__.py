"""Tuning an algorithm: what to search, how candidates race, and the test of the winner."""
