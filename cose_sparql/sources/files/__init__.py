"""Files, counted in an embedded DuckDB that spills to disk."""
