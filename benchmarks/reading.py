"""A user's large table."""

import sys
import tempfile
from pathlib import Path

from measure import COMMAND, run_process

MAKE_TABLE = """
import sys, numpy, polars
random = numpy.random.default_rng(1)
with open(sys.argv[1], "wb") as file:
    for part in range(20):
        start = (1_700_000_000 + random.integers(0, 10**7, 10**6)).astype("datetime64[s]").astype("datetime64[ms]")
        ends = {name: random.integers(0, 10**5, 10**6) for name in ("source", "target")}
        rows = polars.DataFrame({**ends, "start": start, "end": start + 1000 * random.integers(0, 5000, 10**6)})
        rows.write_csv(file, include_header=not part, datetime_format="%Y-%m-%d %H:%M:%S")
"""


def table_memory():
    with tempfile.TemporaryDirectory() as folder:
        run_process(sys.executable, "-c", MAKE_TABLE, table := Path(folder, "trips.csv"))
        took, peak = run_process(*COMMAND, "convert", table, "-o", Path(folder, "out"))
    print(f"an unsorted CSV of 20,000,000 rows to a reel: {peak / 2**20:.0f} MiB, {took:.0f} s", flush=True)
