"""A selection as text and as figures."""
