"""Compare a graph with its accepted baseline, and report what moved."""
