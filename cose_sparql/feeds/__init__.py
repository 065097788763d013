"""Change feeds: capture changes in source data, publish them, and follow them."""
