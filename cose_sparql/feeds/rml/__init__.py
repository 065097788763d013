"""RML mappings over CSV, JSON and XML files, run for chosen records only."""
