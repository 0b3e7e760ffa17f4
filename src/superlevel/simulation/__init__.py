"""Simulation studies and sample-size planning."""
