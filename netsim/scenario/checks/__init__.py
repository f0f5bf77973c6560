"""What is wrong with a scenario beyond its single values, and which of its keys have no effect."""
