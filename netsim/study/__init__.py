"""Studies: running points and replications, storing them, and summing them up."""
