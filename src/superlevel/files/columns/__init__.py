"""Interprets the cells of one column."""
