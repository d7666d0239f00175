"""Sizes beyond which a request is taken for a slip and refused at once."""

MAX_DIMENSION = 100_000_000
MAX_RUNS = 1_000_000
MAX_PROCS = 100_000
MAX_LOCAL_WORKERS = 512
MAX_CONFIG_BYTES = 10_000_000
