"""A plan's keys: their types, what they mean for each column, and their file."""
