"""A result as plain data, and as a saved file."""
