"""Limits far above real use. Past one, input is refused before anything is built."""

SLICES = 2_000
CLASSES = 1_000
THRESHOLDS = 200_000  # in a point: its classes times its distinct slices
POINTS = 10_000
PROFILE_STEPS = 10_000
REPLICATIONS = 1_000_000  # in a study, over all its points
RECORDED_VALUES = 50_000_000  # in a study's log of arrivals
WORKERS = 4_096
RUNS = 10_000_000  # rows from `decide`
SCENARIO_BYTES = 1_000_000
NESTING = 8
LARGEST = 1e12  # of any number; a positive one is at least its inverse
MANY = int(LARGEST)  # of any count
EVENTS = 1e11  # expected in one replication: days of computing
SWITCHES = 1e9  # of the conditions in one replication, on all their slices: hours of computing
SLOT_NUMBERS = 1e15  # that pass in one replication of traces or on/off traffic, measured or not
FLOWS_AT_ONCE = 1e7
PACKET_CAPACITY = 1e7  # the packet engine holds a slot's packets in memory
BUFFERED_PACKETS = 10_000_000  # over all slices
LOGNORMAL_SHAPE = 10
OPTION_FILE_BYTES = 100_000_000  # a larger file stays where it is, and is not followed
COUNTED_CLASS_STEPS = 100_000_000  # the next, times the classes
COUNTED_STEPS = 5_000_000  # of profiles, over all replications of a study
