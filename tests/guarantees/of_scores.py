"""The nulls of scores with no split, or with missing covariates."""

ROUTES = {}
