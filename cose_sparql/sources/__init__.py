"""Where triples are counted: on a SPARQL endpoint, or in files."""
