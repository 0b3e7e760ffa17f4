"""A plan, and the analysis that it makes of a table: what every front end calls."""
