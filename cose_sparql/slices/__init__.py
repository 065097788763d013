"""Count and compare dumps in parts, on one machine or on a cluster."""
