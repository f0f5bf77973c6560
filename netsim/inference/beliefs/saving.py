"""A belief as plain lists, and back. The names here are those of saved files, so a change needs a new format.

Only what changes is stored. The rest follows from the controller's settings.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netsim.inference.beliefs.records import Belief

_STORED_FIELDS = {
    "clock": "has_begun now lag requests",
    "slices": "open_from open_to used_from used_to doubt suspicion slots packets unweighed mean admitted",
    "cells": "span load known doubt rated_at silent single weight mass below moment",
    "states": "mass load",
    "admissions": "time class_index",
}


def changing_arrays(belief: Belief) -> dict[str, NDArray[Any]]:
    """Return views of all that must be stored of a belief, by name."""
    return {"flows": belief.flows} | {
        f"{name}.{field}": np.asarray(getattr(belief, name))[field]
        for name, fields in _STORED_FIELDS.items()
        for field in fields.split()
    }


def restore(belief: Belief, arrays: Mapping[str, NDArray[Any]], stored: Mapping[str, Any]) -> None:
    """Fill a belief's `arrays` from the lists in `stored`. Raises ValueError if they are not those of such a belief."""
    for name, array in arrays.items():
        values = np.array(stored[name], array.dtype)
        if values.shape != array.shape or np.isnan(values).any():
            raise ValueError(f"{name} does not fit the network")
        array[...] = values
    states, classes, flows = np.asarray(belief.states), np.asarray(belief.classes), belief.flows[:, :-1]
    states["tag"] = flows @ classes["tag"][0]
    if not _is_in_range(belief):
        raise ValueError("its belief does not fit the network")


def _is_in_range(belief: Belief) -> bool:
    """Check the numbers that compiled code takes indices from, since it checks none."""
    slices, cells, states, classes = map(np.asarray, (belief.slices, belief.cells, belief.states, belief.classes))
    opened = np.array([slices["open_from"], slices["open_to"]])
    used = np.array([slices["used_from"], slices["used_to"]])
    admitted_classes = np.asarray(belief.admissions)["class_index"]
    loads = np.einsum("kpc,kc->kp", belief.flows[:, :-1], classes["rate"])
    conditions = [
        (opened >= 0) & (opened <= slices["cells"]) & (opened % slices["block"] == 0),
        (used >= 0) & (used <= slices["cells"] * slices["places_per_cell"]),
        (admitted_classes >= 0) & (admitted_classes < classes.shape[1]),
        (cells["span"] >= 0) & (cells["span"] <= slices["block"][:, None]),
        np.isfinite(cells["load"]) & (cells["load"] >= 0),
        belief.flows >= 0,
        np.isclose(states["load"], loads, atol=0),
    ]
    return all(condition.all() for condition in conditions)
