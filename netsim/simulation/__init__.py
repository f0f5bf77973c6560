"""One replication: the SimPy processes of a network with flows, or single decisions on fixed loads."""
