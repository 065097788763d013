"""Talking to SPARQL servers: transport, dialects, templates, and splitting what is too large."""
