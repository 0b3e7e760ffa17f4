"""Pseudo-outcomes, which let the selection methods speak of a treatment effect."""
