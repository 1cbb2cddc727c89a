"""The whole `load` command, beside a plain UNWIND loader on the same server."""

import contextlib
import json
import os
import tempfile
from pathlib import Path

from java_programs import Neo4jServer
from measure import COMMAND, in_turns, report_ratio, run_process, seconds

import graphreel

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


def neo4j_speed(release):
    snapshot = graphreel.open("million").snapshot()
    batches = [
        (statement, table.slice(start, PLAIN_ROWS).to_pylist())
        for statement, table in ((PLAIN_VERTICES, snapshot.vertices["Node"]), (PLAIN_EDGES, snapshot.edges["LINK"]))
        for start in range(0, len(table), PLAIN_ROWS)
    ]
    with fresh_server(release) as (uri, session, _):

        def wiped_after(took):
            assert session.run("MATCH ()-[r:LINK]->() RETURN count(r)").value() == [snapshot.edge_count]
            session.run("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 10000 ROWS").consume()
            session.run("MATCH (n) CALL (n) { DELETE n } IN TRANSACTIONS OF 10000 ROWS").consume()
            return took

        def plain():
            for statement, rows in batches:
                session.execute_write(lambda tx, text=statement, rows=rows: tx.run(text, rows=rows).consume())

        def ours():
            return wiped_after(run_process(*COMMAND, "load", "million", uri)[0])

        ours()  # warms the server, and creates the constraint that both use
        our_time, plain_time = in_turns(3, ours, lambda: wiped_after(seconds(plain)))
    edges = snapshot.edge_count
    report_ratio(f"load into Neo4j ({release})", "edges", edges / our_time, "plain UNWIND", edges / plain_time)


def neo4j_hub():
    """The same edits between two vertices with a million edges, and in a database that is nearly empty."""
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
