"""Selection along a score that is learnt on some rows and tested on the others."""
