"""The generators, beside NetworKit's C++."""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import COMMAND, in_turns, report_ratio, run_process, seconds

import graphreel

GROWTH = {
    "snapshots": 10,
    "vertices": {"start": 13_400, "step": 13_400},
    "degree": {"law": "gaussian", "mean": {"start": 30, "step": 5}, "sd": {"start": 2, "step": 0.1}},
    "communities": {"branching": 4, "height": 2, "boost": 4},
}


def beside_chung_lu(what, unit, count, source, **options):
    """Opening a source and reading its frames, against Chung-Lu with the degrees of GROWTH. Both get one thread."""
    import networkit
    import pyarrow

    networkit.setNumberOfThreads(1)
    pyarrow.set_cpu_count(1)
    last = graphreel.open("million", set={"rtgen": GROWTH}).snapshot()
    degrees, made = sorted(np.diff(last.to_scipy().indptr).tolist(), reverse=True), []
    total = sum(map(count, graphreel.open(source, **options)))
    ours, theirs = in_turns(
        5,
        lambda: seconds(lambda: sum(map(len, graphreel.open(source, **options)))),
        lambda: seconds(lambda: made.append(networkit.generators.ChungLuGenerator(degrees).generate().numberOfEdges())),
    )
    report_ratio(f"{what}, {total:,} {unit}", unit, total / ours, "NetworKit's ChungLuGenerator", made[0] / theirs)


def edges_in(frame):
    return sum(len(table) for (op, _), table in frame.tables.items() if op.endswith("edge"))


def rtgen_speed():
    beside_chung_lu("RTGEN", "edges", edges_in, "million", set={"rtgen": GROWTH})


def egg_speed():
    """The original's own trip files if GRAPHREEL_CORPUS names a folder with egg/trip.xml; else the preset."""
    keys = {"egg.vertices": 100_000, "egg.snapshots": 100}
    files = Path(os.environ.get("GRAPHREEL_CORPUS", ""), "egg").absolute()
    if not (files / "trip.xml").exists():
        beside_chung_lu("EGG, the preset trip", "events", len, "trip", set=keys)
        return
    model = {"egg": {"schema": str(files / "trip.xml"), "config": str(files / "trip-config.json")}, "properties": {}}
    beside_chung_lu("EGG, the original's trip files", "events", len, "trip", set=model | keys)


def egg_memory():
    for snapshots in (100, 100, 1000):  # the first run may compile
        with tempfile.TemporaryDirectory() as folder:
            options = ["--set=egg.vertices=100_000", f"--set=egg.snapshots={snapshots}", "-o", Path(folder, "out")]
            took, peak = run_process(*COMMAND, "generate", "trip", *options)
        print(
            f"EGG to a reel, 100,000 vertices, {snapshots} snapshots: {peak / 2**20:.0f} MiB, {took:.0f} s", flush=True
        )


def paper_cdm(**keys):
    """The paper's table 4."""
    laws = {key: {"law": "power", "exponent": 1.5, "max": 1000} for key in ("power", "inter_event", "duration")}
    curve = {"shape": "gaussian", "peak": 100_000, "mean": 702, "sd": 180}
    return {"cdm": {"vertices": 500, "ticks": 1440, "concurrent": curve, **laws, **keys}}


def cdm_speed():
    beside_chung_lu("CDM", "edges", edges_in, "rush-hours", set=paper_cdm(edges=20_000_000))


def cdm_memory():
    program = f"import graphreel; sum(map(len, graphreel.open('rush-hours', set={paper_cdm(edges=200_000_000)})))"
    took, peak = run_process(sys.executable, "-c", program)
    print(f"CDM, 200,000,000 edges, counted: {peak / 2**20:.0f} MiB, {took:.0f} s", flush=True)


def gencat_speed():
    import networkit

    beside_chung_lu("GenCAT", "edges", edges_in, "core-and-border", scale=32)
    made = []

    def lfr():
        generator = networkit.generators.LFRGenerator(131_072)
        generator.generatePowerlawDegreeSequence(32, 1000, -2)
        generator.generatePowerlawCommunitySizeSequence(1000, 10_000, -1)
        generator.setMu(0.3)
        made.append(generator.generate().numberOfEdges())

    ours, theirs = in_turns(
        1, lambda: seconds(lambda: sum(map(len, graphreel.open("core-and-border", scale=32)))), lambda: seconds(lfr)
    )
    report_ratio("GenCAT", "edges", 2**22 / ours, "NetworKit's LFRGenerator", made[0] / theirs)


def gencat_memory():
    with tempfile.TemporaryDirectory() as folder:
        took, peak = run_process(*COMMAND, "generate", "core-and-border", "--scale", 256, "-o", Path(folder, "out"))
    print(f"GenCAT to a reel, 2^25 edges: {peak / 2**20:.0f} MiB, {took:.0f} s", flush=True)


def tsgraph_speed():
    for per_tick in (40, 100_000):
        keys = {"tsgraph.consistency": "none", "tsgraph.vertices_per_tick": per_tick}
        beside_chung_lu(f"TS-graph, {per_tick:,} vertices a tick", "events", len, "parcels", scale=50, set=keys)


def rtgen_memory():
    for name, means in (("in one step", [50]), ("growing", [30, 40, 50]), ("rising and falling", [50, 40, 50])):
        keys = {"snapshots": len(means), "vertices": 2_000_000, "degree.mean": means}
        with tempfile.TemporaryDirectory() as folder:
            options = [f"--set=rtgen.{key}={value}" for key, value in keys.items()]
            took, peak = run_process(*COMMAND, "generate", "million", *options, "-o", Path(folder, "out"))
        print(
            f"RTGEN to a reel, 50,000,000 live edges, {name}: {peak / 50e6:.0f} bytes an edge, {took:.0f} s", flush=True
        )
