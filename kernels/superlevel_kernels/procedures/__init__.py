"""Multiple testing: from evidence at each point to rejections."""
