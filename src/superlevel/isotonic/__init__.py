"""Isotonic subgroup selection (Müller, Reeve, Cannings and Samworth, arXiv:2305.04852)."""
