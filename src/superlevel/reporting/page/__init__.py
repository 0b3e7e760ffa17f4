"""The report: one HTML file, with its style, script and figure inside it."""
