"""Slow, literal versions of the methods. They share no code with the package that they check."""
