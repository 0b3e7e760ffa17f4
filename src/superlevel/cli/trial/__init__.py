"""From a data file and the flags that name its columns to the arguments of a method."""
