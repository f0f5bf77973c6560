"""What all layers speak of: slices, classes of flows, workloads, distributions and the admission problem."""
