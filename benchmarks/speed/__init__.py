"""The speed of extraction and updates, against their targets."""
