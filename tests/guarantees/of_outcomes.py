"""The nulls of rounded times, competing causes and pseudo-outcomes that need no seed."""

ROUTES = {}
