"""Extraction, and keeping its result current."""
