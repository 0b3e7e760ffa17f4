"""From a table and the keys that name its columns to the arguments of a method."""
