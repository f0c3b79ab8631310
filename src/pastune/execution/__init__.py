"""A run as a value, the result store, and where runs are computed."""
