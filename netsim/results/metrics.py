"""The columns of the tables, in order. Those of later releases go last."""


def with_ends(*names: str) -> list[str]:
    return [name + end for name in names for end in ("", "_low", "_high")]


def _ends(*names: str) -> list[str]:
    return [column for column in with_ends(*names) if column not in names]


FORMAT_1 = [
    *("arrivals", "admitted", "blocked", *with_ends("blocking"), "decisions", *with_ends("slots"), "lower_bound"),
    *("wrong", "overloads", *with_ends("wrong_share"), "undecided", "dropped"),
    *("utilisation", "wait", "packet_delay", "exact_blocking"),
]
SUMMARY = [
    *FORMAT_1,
    *(*with_ends("packet_loss"), "packet_delay_p99"),
    *(*with_ends("overload_share"), *_ends("wait", "utilisation", "packet_delay"), "replications"),
]
# What one replication gives.
FIGURES = [name for name in SUMMARY if not name.endswith(("_low", "_high")) and name != "replications"]
REPLICATIONS = ["replication", *FIGURES]
CLASSES = ["name", "rate", "arrivals", *with_ends("blocking")]
SLICES = [
    *("slice", "name", "capacity", "admitted", "overloads", "utilisation"),
    *("packet_delay", *with_ends("packet_loss"), "packet_delay_p99"),
]
OVER_TIME = ["start", "arrivals", *with_ends("blocking"), "slots", "utilisation"]

# The figures that are one sum over another, and the two sums.
RATIOS = {
    "blocking": ("blocked", "arrivals"),
    "slots": ("total_slots", "decisions"),
    "wrong_share": ("wrong", "decisions"),
    "overload_share": ("overloads", "decisions"),
    "utilisation": ("carried", "capacity_time"),
    "wait": ("total_wait", "decisions"),
    "packet_delay": ("total_delay", "served"),
    "packet_loss": ("lost", "packets"),
}
SHARES = ("blocking", "wrong_share", "overload_share", "packet_loss")  # of events among trials
COMPARED = ("blocking", "slots", "wrong_share", "overload_share", "utilisation", "wait")
DIFFERENCES = with_ends(*(f"{name}_difference" for name in COMPARED))
