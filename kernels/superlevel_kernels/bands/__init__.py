"""A confidence band: its values at points, and its supremum over a box."""
