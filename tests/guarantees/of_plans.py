"""The nulls of plans: several questions under one α, and the tuned options."""

ROUTES = {}
