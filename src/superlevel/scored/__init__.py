"""Selection along a score that is learnt after a split, or chosen from a fixed list."""
