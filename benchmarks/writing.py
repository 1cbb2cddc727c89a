"""The whole command that writes RDF, beside pyoxigraph's serialiser."""

import tempfile
from pathlib import Path

from measure import COMMAND, in_turns, report_ratio, run_process, seconds

import graphreel

BASE = "http://example.org/graphreel/"


def rdf_speed():
    """The peer turns a million of the same edges into quads and serialises them; their generation is not counted."""
    import pyoxigraph
    from pyoxigraph import NamedNode, Quad

    edges = graphreel.open("million").snapshot().edges["LINK"]
    link, graph = NamedNode(f"{BASE}relation/LINK"), NamedNode(f"{BASE}graph/tick/4")

    def quads():
        pairs = zip(edges["src"].to_pylist(), edges["dst"].to_pylist(), strict=True)
        return (Quad(NamedNode(f"{BASE}vertex/{a}"), link, NamedNode(f"{BASE}vertex/{b}"), graph) for a, b in pairs)

    def compare(source, suffix, *options):
        ours, theirs = Path(scratch, f"ours.{suffix}"), Path(scratch, f"theirs.{suffix}")
        our_time, their_time = in_turns(
            3,
            lambda: ours.unlink(missing_ok=True) or run_process(*COMMAND, "generate", source, *options, "-o", ours)[0],
            lambda: seconds(lambda: pyoxigraph.serialize(quads(), theirs)),
        )
        with ours.open("rb") as file:
            count = sum(line.endswith(b" .\n") and not line.startswith(b"@") for line in file)
        what = f"{' '.join([Path(source).name, *options])} to .{suffix}, {count:,} quads"
        report_ratio(what, "quads", count / our_time, "pyoxigraph", len(edges) / their_time)

    with tempfile.TemporaryDirectory() as scratch:
        for layout, scale in (("snapshots", "4.5"), ("intervals", "9.2")):
            reel = Path(scratch, f"{layout}.reel")
            run_process(*COMMAND, "generate", "million", "--scale", scale, "-o", reel)
            compare("million", "trig", "--layout", layout, "--scale", scale)
            for suffix in ("trig", "nq"):
                compare(reel, suffix, "--layout", layout)
        ready = list(quads())
        alone = seconds(lambda: pyoxigraph.serialize(ready, Path(scratch, "theirs.trig")))
        print(f"pyoxigraph with its quads ready-made: {len(ready) / alone:,.0f} quads a second")
