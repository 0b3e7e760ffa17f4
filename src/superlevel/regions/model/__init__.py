"""The parts of a fitted model that a band's region keeps."""
