"""The critical value of a band, by the shape of its region."""
