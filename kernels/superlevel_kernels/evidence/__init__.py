"""Evidence against the null hypothesis at a point, as minus the log of a p-value."""
