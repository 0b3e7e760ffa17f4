"""Turns what callers pass into checked, typed arrays."""
