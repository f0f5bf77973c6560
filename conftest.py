"""Gymnasium is an optional extra, and without it pytest cannot even import the code that needs it."""

import importlib.util

collect_ignore = [] if importlib.util.find_spec("gymnasium") else ["netsim/gym", "tests/gym"]
