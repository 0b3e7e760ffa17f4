"""What a confidence set is. Each kind of region has one file."""
