"""Analysis plans: their file, and their rehearsal."""
