"""What `memory` and `priced` believe about the slices, and how they decide on that belief.

A slice's *state* is its number of flows of each class. Its loads are cut into *cells*, and the belief keeps a few
states in each cell, with their probabilities. Beside them stands the slice's *doubt*: the probability that the traffic
is not as assumed, so that the load could be anything.

The belief is declared in `records`, sized in `cells` and made in `building`. Time and admissions change it in `states`,
counts change it in `counting`, and `updating` puts these in order. `readings` takes in a live network's counters.
`memory` decides in `answers` and `memory_steps`, and `priced` in `priced_steps`. Python drives either through a
`tracker.Tracker`, and stores the belief with `saving`.
"""
