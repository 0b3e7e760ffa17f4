"""From the text of a formula to expression trees."""
