"""Runs the kernels that several methods share, and the threads that they run on."""
