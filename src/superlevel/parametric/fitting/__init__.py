"""Our own fits, and the foreign ones that users bring from statsmodels."""
