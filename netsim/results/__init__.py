"""A study's results as plain data, and what can be worked out from them without simulating."""
