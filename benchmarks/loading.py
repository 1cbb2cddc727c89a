"""The loaders, beside what users would write by hand for the same database."""

import contextlib
import json
import os
import tempfile
from functools import partial
from pathlib import Path

from contest import Contender, contest, rounds_of
from java_programs import Neo4jServer
from measure import report_ratio
from writing import edges_of, quads_of

PASSWORD = "benchmark-password"
PLAIN_ROWS = 10_000
PLAIN_VERTICES = "UNWIND $rows AS row CREATE (:Vertex:Node {id: row.id, community: row.props.community})"
PLAIN_EDGES = (
    "UNWIND $rows AS row MATCH (a:Vertex {id: row.src}) MATCH (b:Vertex {id: row.dst}) "
    "CREATE (a)-[:LINK {id: row.id}]->(b)"
)


@contextlib.contextmanager
def fresh_server(release):
    import neo4j

    os.environ.update(NEO4J_USERNAME="neo4j", NEO4J_PASSWORD=PASSWORD)
    with (
        tempfile.TemporaryDirectory() as home,
        Neo4jServer(release, Path(home), password=PASSWORD, heap="3g") as server,
        neo4j.GraphDatabase.driver(server.uri, auth=("neo4j", PASSWORD)) as driver,
        driver.session() as session,
    ):
        yield server.uri, session, Path(home)


def _rows(size):
    import graphreel

    snapshot = graphreel.open("million", scale=size).snapshot()
    return snapshot.vertices["Node"].to_pylist(), snapshot.edges["LINK"].to_pylist()


def _batches(rows):
    return (rows[start : start + PLAIN_ROWS] for start in range(0, len(rows), PLAIN_ROWS))


def _on_neo4j(loader, uri, size):
    import neo4j

    with neo4j.GraphDatabase.driver(uri, auth=("neo4j", PASSWORD)) as driver, driver.session() as session:

        def wipe():
            assert session.run("MATCH ()-[r:LINK]->() RETURN count(r)").value() == [round(1e6 * size)]
            session.run("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 10000 ROWS").consume()
            session.run("MATCH (n) CALL (n) { DELETE n } IN TRANSACTIONS OF 10000 ROWS").consume()

        load = loader(driver, uri, size)
        yield from rounds_of(lambda: (load(), round(1e6 * size))[1], wipe)


def _ours(_, uri, size):
    """Its time includes generating the graph. It goes first, and so creates the constraint that all use."""
    import graphreel

    return lambda: graphreel.load(graphreel.open("million", scale=size), uri)


def _plain(driver, _, size):
    statements = [
        (text, some)
        for text, rows in zip((PLAIN_VERTICES, PLAIN_EDGES), _rows(size), strict=True)
        for some in _batches(rows)
    ]
    return lambda: [driver.execute_query(text, rows=rows) for text, rows in statements]


def _graphio(driver, _, size):
    import graphio

    vertices, edges = _rows(size)
    nodes, links = (
        graphio.NodeSet(["Vertex", "Node"], ["id"]),
        graphio.RelationshipSet("LINK", ["Vertex"], ["Vertex"], ["id"], ["id"]),
    )
    for row in vertices:
        nodes.add_node({"id": row["id"], **row["props"]})
    for row in edges:
        links.add_relationship({"id": row["src"]}, {"id": row["dst"]}, {"id": row["id"]})
    return lambda: (nodes.create(driver), links.create(driver))


def neo4j_speed(release):
    with fresh_server(release) as (uri, _, _):
        peers = [
            Contender(name, partial(_on_neo4j, loader, uri))
            for name, loader in (("plain UNWIND", _plain), ("graphio", _graphio))
        ]
        contest(
            f"load into Neo4j ({release})", "edges", partial(_on_neo4j, _ours, uri), peers, sizes=(0.1, 1), rounds=2
        )


def _in_a_folder(loader, size):
    load = loader(size)
    while True:
        with tempfile.TemporaryDirectory() as folder:
            yield
            load(f"{folder}/db")
            yield round(1e6 * size)


def _ours_embedded(scheme, size):
    import graphreel

    return lambda path: graphreel.load(graphreel.open("million", scale=size), f"{scheme}:{path}")


def _plain_ladybug(size):
    import ladybug

    vertices, edges = _rows(size)

    def load(path):
        with ladybug.Database(path) as database, ladybug.Connection(database) as connection:
            connection.execute("CREATE NODE TABLE Vertex(id INT64 PRIMARY KEY, community INT64)")
            connection.execute("CREATE REL TABLE LINK(FROM Vertex TO Vertex, id INT64)")
            for text, rows in ((PLAIN_VERTICES.replace(":Node", ""), vertices), (PLAIN_EDGES, edges)):
                for some in _batches(rows):
                    connection.execute(text, {"rows": some})

    return load


def _plain_oxigraph(size):
    import pyoxigraph

    pairs = edges_of(size)
    return lambda path: pyoxigraph.Store(path).bulk_extend(quads_of(pairs))


def _plain_raphtory(size):
    import raphtory

    pairs = edges_of(size)

    def load(path):
        graph = raphtory.PersistentGraph()
        for key, (src, dst) in enumerate(pairs):
            graph.add_edge(0, src, dst, {"id": key}, "LINK")
        graph.save_to_zip(path)

    return load


EMBEDDED = {
    "ladybug": Contender("plain UNWIND", partial(_in_a_folder, _plain_ladybug), 0.02),
    "oxigraph": Contender("pyoxigraph bulk_extend", partial(_in_a_folder, _plain_oxigraph)),
    "raphtory": Contender("add_edge in a loop", partial(_in_a_folder, _plain_raphtory)),
}


def embedded(scheme):
    ours = partial(_in_a_folder, partial(_ours_embedded, scheme))
    contest(f"load into {scheme}", "edges", ours, [EMBEDDED[scheme]], sizes=(0.1, 1), rounds=1)


def neo4j_hub():
    """The same edits between two vertices with a million edges, and in a database that is nearly empty."""
    import graphreel

    edits, rounds, times = 20_000, 3, {}

    def edges(op, t, ids):
        return ({"op": op, "t": t, "type": "e", "id": key, "src": 0, "dst": 1} for key in ids)

    with fresh_server("lts") as (uri, _, home):
        for size in (edits, edits, 1_000_000):  # the first run only warms the server
            events = [{"op": "add_vertex", "t": 0, "type": "v", "id": key} for key in (0, 1)]
            events += edges("add_edge", 0, range(size))
            for t in range(1, rounds + 2):
                events += edges("remove_edge", t, range((t - 1) * edits, t * edits))
                events += edges("add_edge", t, range(size + (t - 1) * edits, size + t * edits))
            (home / "hub.jsonl").write_text("".join(json.dumps(event) + "\n" for event in events))
            stream = graphreel.open(home / "hub.jsonl")
            graphreel.load(stream, uri, until=0, replace=True)
            steps = [graphreel.load(stream, uri, until=t, resume=True).seconds for t in range(1, rounds + 2)]
            # Resuming first folds what is loaded already, which is no part of a batch's cost.
            times[size] = min(steps[1:]) - graphreel.load(stream, uri, resume=True).seconds
    rates = (2 * edits / times[size] for size in (1_000_000, edits))
    report_ratio("edits at a vertex with a million edges", "events", next(rates), "at one with 20,000", next(rates))
