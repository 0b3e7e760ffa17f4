"""Compiled loops of superlevel, on plain arrays."""
