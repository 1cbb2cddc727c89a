"""The generators, beside NetworKit's C++."""

import tempfile
from pathlib import Path

import numpy as np
from measure import COMMAND, in_turns, report_ratio, run_process, seconds

import graphreel


def rtgen_speed():
    import networkit
    import pyarrow

    networkit.setNumberOfThreads(1)
    pyarrow.set_cpu_count(1)
    growth = {
        "snapshots": 10,
        "vertices": {"start": 13_400, "step": 13_400},
        "degree": {"law": "gaussian", "mean": {"start": 30, "step": 5}, "sd": {"start": 2, "step": 0.1}},
        "communities": {"branching": 4, "height": 2, "boost": 4},
    }
    stream = graphreel.open("million", set={"rtgen": growth})
    last = stream.snapshot()
    degrees = sorted(np.diff(last.to_scipy().indptr).tolist(), reverse=True)
    made = []
    ours, theirs = in_turns(
        5,
        lambda: seconds(lambda: sum(map(len, graphreel.open("million", set={"rtgen": growth})))),
        lambda: seconds(lambda: made.append(networkit.generators.ChungLuGenerator(degrees).generate().numberOfEdges())),
    )
    what = f"RTGEN, {last.edge_count:,} edges"
    report_ratio(what, "edges", last.edge_count / ours, "NetworKit's ChungLuGenerator", made[0] / theirs)


def rtgen_memory():
    for name, means in (("in one step", [50]), ("growing", [30, 40, 50]), ("rising and falling", [50, 40, 50])):
        keys = {"snapshots": len(means), "vertices": 2_000_000, "degree.mean": means}
        with tempfile.TemporaryDirectory() as folder:
            options = [f"--set=rtgen.{key}={value}" for key, value in keys.items()]
            took, peak = run_process(*COMMAND, "generate", "million", *options, "-o", Path(folder, "out"))
        print(
            f"RTGEN to a reel, 50,000,000 live edges, {name}: {peak / 50e6:.0f} bytes an edge, {took:.0f} s", flush=True
        )
