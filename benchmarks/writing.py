"""The writers, beside other libraries' for the same kind of file. All start from a graph that exists already."""

import json
import tempfile
from functools import partial
from pathlib import Path

from contest import Contender, contest, rounds_of
from measure import COMMAND, in_turns, report_ratio, run_process, seconds

BASE = "http://example.org/graphreel/"
_OPTIONS = {"trig": {"layout": "intervals"}, "nquads": {"layout": "intervals"}, "edgelist": {"at": 4}}


def edges_of(size):
    """The last snapshot of the preset `million`, as pairs."""
    import graphreel

    edges = graphreel.open("million", scale=size).snapshot().edges["LINK"]
    return list(zip(edges["src"].to_pylist(), edges["dst"].to_pylist(), strict=True))


def quads_of(pairs):
    from pyoxigraph import NamedNode, Quad

    link, graph = NamedNode(f"{BASE}relation/LINK"), NamedNode(f"{BASE}graph/tick/4")
    return (Quad(NamedNode(f"{BASE}vertex/{a}"), link, NamedNode(f"{BASE}vertex/{b}"), graph) for a, b in pairs)


def _ours(name, size):
    import graphreel

    with tempfile.TemporaryDirectory() as folder:
        run_process(*COMMAND, "generate", "million", "--scale", size, "-o", reel := Path(folder, "in"))
        write = partial(graphreel.write, reel, Path(folder, "out"), format=name, replace=True, **_OPTIONS.get(name, {}))
        yield from rounds_of(lambda: write().ops["add_edge"])


def _peer(writer, size):
    pairs = edges_of(size)
    with tempfile.TemporaryDirectory() as folder:
        write = writer(pairs)
        yield from rounds_of(lambda: (write(f"{folder}/out"), len(pairs))[1])


def _pyoxigraph(syntax, pairs):
    import pyoxigraph

    return lambda path: pyoxigraph.serialize(quads_of(pairs), path, getattr(pyoxigraph.RdfFormat, syntax))


def _rdflib(syntax, pairs):
    import rdflib

    dataset, names = rdflib.Dataset(), rdflib.Namespace(BASE)
    graph = dataset.graph(names["graph/tick/4"])
    dataset.addN((names[f"vertex/{a}"], names["relation/LINK"], names[f"vertex/{b}"], graph) for a, b in pairs)
    return lambda path: dataset.serialize(path, format=syntax)


def _igraph(method, pairs):
    import igraph

    return getattr(igraph.Graph(pairs), method)


def _networkx(as_json, pairs):
    import networkx

    graph = networkx.Graph((a, b, {"id": key}) for key, (a, b) in enumerate(pairs))
    if as_json:
        return lambda path: Path(path).write_text(json.dumps(networkx.node_link_data(graph, edges="edges")))
    return lambda path: networkx.write_edgelist(graph, path, data=["id"], delimiter=",")


def _networkit(pairs):
    import networkit

    graph = networkit.Graph(max(map(max, pairs)) + 1)
    for a, b in pairs:
        graph.addEdge(a, b)
    return lambda path: networkit.graphio.NetworkitBinaryWriter().write(graph, path)


def _contender(name, writer, *arguments, size=1):
    return Contender(name, partial(_peer, partial(writer, *arguments)), size)


_CSV, _EDGELIST = (
    _contender("NetworkX write_edgelist", _networkx, False),
    _contender("igraph write_edgelist", _igraph, "write_edgelist"),
)
_BINARY = _contender("NetworKit's binary format", _networkit)
WRITERS = {
    "reel": [_BINARY],
    "jsonl": [_contender("NetworkX node_link_data", _networkx, True)],
    "trig": [_contender("pyoxigraph", _pyoxigraph, "TRIG"), _contender("rdflib", _rdflib, "trig", size=0.03)],
    "nquads": [_contender("pyoxigraph", _pyoxigraph, "N_QUADS"), _contender("rdflib", _rdflib, "nquads", size=0.03)],
    "csv": [_CSV],
    "neo4j-admin": [_CSV],
    "cypher": [_CSV],
    "edgelist": [_EDGELIST],
    "gspan": [_EDGELIST],
    "npz": [_BINARY],
}


def writer(name):
    contest(f"a reel to {name}", "edges", partial(_ours, name), WRITERS[name])


def rdf_speed():
    """The whole command. The peer turns a million of the same edges into quads, and serialises them."""
    import pyoxigraph

    edges = edges_of(1)

    def compare(source, suffix, *options):
        ours, theirs = Path(scratch, f"ours.{suffix}"), Path(scratch, f"theirs.{suffix}")
        our_time, their_time = in_turns(
            3,
            lambda: ours.unlink(missing_ok=True) or run_process(*COMMAND, "generate", source, *options, "-o", ours)[0],
            lambda: seconds(lambda: pyoxigraph.serialize(quads_of(edges), theirs)),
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
        ready = list(quads_of(edges))
        alone = seconds(lambda: pyoxigraph.serialize(ready, Path(scratch, "theirs.trig")))
        print(f"pyoxigraph with its quads ready-made: {len(ready) / alone:,.0f} quads a second")
