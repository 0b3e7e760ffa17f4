"""Figures of a selection. Only `Selection.plot` imports these, and matplotlib with them."""
