"""The nulls of tied times, clusters, causes and missing adjusters in a model."""

ROUTES = {}
