"""The operations, as Python functions. Each command is one of them."""
