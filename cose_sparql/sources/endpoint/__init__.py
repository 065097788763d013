"""A SPARQL endpoint, counted by aggregate queries."""
