"""Run all benchmarks, or those named: python benchmarks/run.py rtgen-speed neo4j-lts"""

import functools
import subprocess
import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parent.parent / "scripts"))

import generating
import loading
import reading
import replaying
import scaling
import writing

BENCHMARKS = {
    "rtgen-speed": generating.rtgen_speed,
    "rtgen-memory": generating.rtgen_memory,
    "egg-speed": generating.egg_speed,
    "egg-memory": generating.egg_memory,
    "cdm-speed": generating.cdm_speed,
    "cdm-memory": generating.cdm_memory,
    "gencat-speed": generating.gencat_speed,
    "gencat-memory": generating.gencat_memory,
    "tsgraph-speed": generating.tsgraph_speed,
    "neo4j-lts": functools.partial(loading.neo4j_speed, "lts"),
    "neo4j-current": functools.partial(loading.neo4j_speed, "current"),
    "neo4j-hub": loading.neo4j_hub,
    "table-memory": reading.table_memory,
    "pipe": replaying.pipe_pacing,
    "soak": replaying.soak,
    "workers": scaling.two_workers,
    "billion": scaling.billion,
    "rdf": writing.rdf_speed,
}

names = sys.argv[1:] or list(BENCHMARKS)
if unknown := set(names) - set(BENCHMARKS):
    sys.exit(f"unknown: {', '.join(unknown)}; choose from {', '.join(BENCHMARKS)}")
if len(names) == 1:
    BENCHMARKS[names[0]]()
else:
    for name in names:  # each in a process of its own, since a child's peak memory starts at its parent's
        subprocess.run([sys.executable, __file__, name], check=True)
