"""Geometry: k-d trees, dominance and distance."""
