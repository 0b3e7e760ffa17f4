"""The nulls of the scan test."""

ROUTES = {}
