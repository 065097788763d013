"""Structural evolution: which features occur together, and how far a change strays from that."""
