"""Proportional hazards: who was at risk, tied times, and the fit."""
