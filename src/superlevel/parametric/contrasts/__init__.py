"""Treatment contrasts: the difference that the arm makes to a model's linear predictor."""
