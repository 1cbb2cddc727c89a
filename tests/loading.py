"""The tests that every property graph target must pass. A test module subclasses them and gives `database`."""

import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import comparable, edge, state_at, vertex
from streams import Case, awkward_names, awkward_values, cases

import graphreel
from graphreel import GraphreelError, InputError
from graphreel.loaders import batches

SMALL = Case(
    [
        *(vertex("add", 0, key, n=key) for key in range(4)),
        *(edge("add", 0, 0, 0, 1, w=0.5), edge("add", 0, 1, 1, 2), edge("add", 1, 2, 2, 3)),
        *(edge("remove", 2, 0, 0, 1), vertex("remove", 2, 0), vertex("set", 2, 1, n=7)),
    ]
)
both_modes = pytest.mark.parametrize("mode", ["state", "history"])


class Crash(BaseException):
    pass


@contextlib.contextmanager
def crashing(*, window, rows, after):
    """Loads with tiny windows and batches, which die once they have committed `after` of them."""
    positions, position, iterate = [], batches.Batch.position, batches.Batcher.__iter__

    def small_batches(batcher):
        batcher.max_rows = rows
        return iterate(batcher)

    def position_or_crash(batch, writer):
        if len(positions) == after:
            raise Crash
        positions.append(position(batch, writer))
        return positions[-1]

    with pytest.MonkeyPatch.context() as patch, contextlib.suppress(Crash):
        patch.setattr(batches, "WINDOW_EVENTS", window)
        patch.setattr(batches.Batcher, "__iter__", small_batches)
        patch.setattr(batches.Batch, "position", position_or_crash)
        yield


class TargetTests:
    """A subclass has `state(database, stream, tick)`: the oracle's form of the graph, read without graphreel."""

    examples = 12

    def check(self, database, case, stream, mode):
        assert graphreel.verify(stream, database.uri).differences == []
        for tick in case.ticks if mode == "history" else [None]:
            expected = state_at(case.events, case.last_tick if tick is None else tick)
            assert comparable(self.state(database, stream, tick)) == comparable(expected)
        for tick in case.ticks[1::3] if mode == "history" else []:
            assert graphreel.verify(stream, database.uri, at=tick).differences == []

    @both_modes
    def test_any_stream_arrives_exactly_once_across_a_crash(self, database, mode):
        @settings(max_examples=max(self.examples, settings().max_examples // 4))
        @given(cases(), st.integers(2, 20), st.integers(1, 6), st.integers(0, 8))
        def check(case, window, rows, after):
            database.wipe()
            stream = case.open()
            with crashing(window=window, rows=rows, after=after):
                graphreel.load(stream, database.uri, mode=mode)
            with crashing(window=window + 5, rows=99, after=None):
                graphreel.load(stream, database.uri, mode=mode, resume=True)
            self.check(database, case, stream, mode)

        check()

    @both_modes
    @pytest.mark.parametrize("make", [awkward_values, awkward_names])
    def test_awkward_streams_arrive_tick_by_tick(self, database, make, mode):
        case = make()
        stream = case.open()
        for tick in stream.ticks:
            graphreel.load(stream, database.uri, mode=mode, until=tick, resume=True)
        self.check(database, case, stream, mode)

    def test_an_empty_stream(self, database):
        stream = Case([], {"graphreel": 1}).open()
        assert graphreel.load(stream, database.uri).events == 0
        assert graphreel.verify(stream, database.uri).ok

    def test_a_generated_graph_in_two_steps(self, database):
        stream = graphreel.open("communities", scale=0.2)
        first = graphreel.load(stream, database.uri, until=3)
        assert graphreel.verify(stream, database.uri, at=3).ok
        assert "loaded up to tick 3" in graphreel.verify(stream, database.uri).note
        assert graphreel.load(stream, database.uri, resume=True).resumed_after == first.events
        assert graphreel.load(stream, database.uri, resume=True).transactions == 0
        assert graphreel.verify(stream, database.uri).ok
        assert database.query("MATCH (:Node)-[r:LINK]->(:Node) RETURN count(r)") == [[10_000]]

    def test_an_interval_edge_goes_when_the_stream_reaches_its_end(self, database):
        stream = Case([vertex("add", 0, 1), edge("interval", 0, 0, 1, 1, end=3), vertex("add", 9, 2)]).open()
        for until, edges in ((2, 1), (3, 0)):
            graphreel.load(stream, database.uri, mode="state", until=until, resume=True)
            assert database.query("MATCH ()-[r:e]->() RETURN count(r)") == [[edges]]
        assert graphreel.load(stream, database.uri, replace=True).mode == "history"

    def test_many_small_ticks_share_a_transaction(self, database):
        stream = Case([vertex("add", t, t) for t in range(3000)]).open()
        assert graphreel.load(stream, database.uri).transactions == 1

    @pytest.mark.parametrize(
        ("damage", "report"),
        [
            ("MATCH ()-[r:e {id: 2}]->() DELETE r", "edge 2 (e) is missing, from 2 to 3"),
            ("MATCH (a:v {id: 1}) CREATE (a)-[:e {id: 9}]->(a)", "edge 9 (e) is extra, from 1 to 1"),
            ("MATCH (a:v {id: 1})-[:e]->(b) CREATE (a)-[:e {id: 1}]->(b)", "edge 1 (e) is extra: a second one"),
            ("MATCH (a:v {id: 1}) CREATE (a)-[:e]->(a)", "edge (e) "),
            ("MATCH (a:v {id: 1}) SET a.n = 8", "vertex 1 (v) has n = 8, but the stream has 7"),
            ("MATCH (a:v {id: 1}) SET a.n = null", "vertex 1 (v) has n = none, but the stream has 7"),
            ("MATCH ()-[r:e {id: 1}]->() SET r.w = 1.5", "edge 1 (e) has w = 1.5, but the stream has none"),
            ("MATCH (a)-[r:e {id: 2}]->() DELETE r CREATE (a)-[:e {id: 2}]->(a)", "edge 2 (e) has dst = 2, but"),
        ],
    )
    def test_verify_names_a_difference(self, database, damage, report):
        graphreel.load(SMALL.open(), database.uri)
        database.query(damage)
        result = graphreel.verify(SMALL.open(), database.uri)
        assert (result.ok, result.difference_count) == (False, 1)
        assert str(result.differences[0]).startswith(report)

    def test_verify_sees_a_changed_past(self, database):
        stream = SMALL.open()
        graphreel.load(stream, database.uri, mode="history")
        database.query("MATCH ()-[r:e {id: 0}]->() SET r.valid_to = 1")
        assert [graphreel.verify(stream, database.uri, at=at).ok for at in (0, 1, 2, None)] == [
            True,
            False,
            True,
            False,
        ]

    def test_another_load_is_refused_and_replace_spares_other_data(self, database):
        self.add_foreign_node(database)
        graphreel.load(SMALL.open(), database.uri, mode="history")
        other = Case([vertex("add", 0, 5, "w")]).open()
        with pytest.raises(InputError, match="holds a load already"):
            graphreel.load(other, database.uri)
        assert graphreel.verify(SMALL.open(), database.uri).ok
        graphreel.load(other, database.uri, replace=True)
        assert graphreel.verify(other, database.uri).ok
        assert not graphreel.verify(SMALL.open(), database.uri).ok
        assert database.query("MATCH (n:Mine) RETURN n.id") == [[1]]
        assert database.query("MATCH (n) RETURN count(n)") == [[3]]

    def test_replace_refuses_to_cut_another_relationship(self, database):
        graphreel.load(SMALL.open(), database.uri)
        self.add_foreign_node(database, likes="v")
        database.query("MATCH (m:Mine), (x:v {id: 1}) CREATE (m)-[:LIKES]->(x)")
        with pytest.raises(InputError, match="LIKES"):
            graphreel.load(SMALL.open(), database.uri, replace=True)
        assert graphreel.verify(SMALL.open(), database.uri).ok

    def add_foreign_node(self, database, likes=None):
        database.query("CREATE (:Mine {id: 1})")

    @pytest.mark.parametrize("after", [1, 4])
    def test_resuming_with_another_stream_is_refused(self, database, after):
        with crashing(window=6, rows=2, after=after):
            graphreel.load(SMALL.open(), database.uri)
        other = Case([vertex("add", 0, 0, n=99), *SMALL.events[1:]]).open()
        with pytest.raises(InputError, match="another stream"):
            graphreel.load(other, database.uri, resume=True)
        with pytest.raises(InputError, match="the mode state"):
            graphreel.load(SMALL.open(), database.uri, resume=True, mode="history")
        graphreel.load(SMALL.open(), database.uri, resume=True)
        with pytest.raises(InputError, match="has reached tick 2"):
            graphreel.load(SMALL.open(), database.uri, resume=True, until=1)
        assert graphreel.verify(SMALL.open(), database.uri).ok

    @pytest.mark.parametrize("damage", ["MATCH (n:v {id: 3}) DELETE n", "MATCH ()-[r:e {id: 0}]->() DELETE r"])
    def test_a_batch_that_does_not_fit_the_data_is_rolled_back(self, database, damage):
        graphreel.load(SMALL.open(), database.uri, until=0)
        database.query(damage)
        with pytest.raises(GraphreelError):
            graphreel.load(SMALL.open(), database.uri, resume=True)
        assert database.query("MATCH (n:v) WHERE n.id < 2 RETURN n.n ORDER BY n.id") == [[0], [1]]
