"""Selections made from selections: wider ones, and plainer ones."""
