"""Confidence sets from a parametric model and its simultaneous confidence band."""
