"""Reads and writes the command line's data files. Messages here name flags and file lines."""
