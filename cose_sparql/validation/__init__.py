"""Validate a source against any SHACL shapes, with the checks pushed down to the data."""
