"""What the methods return: selections, their regions, and their words."""
