"""The COSE paper's Algorithm 2. `phases.py` runs the six phases in order."""
