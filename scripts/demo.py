"""`make demo`: generate a graph, load it into the embedded database, verify it, and ask it a question."""

import shlex
import subprocess
import sys
from pathlib import Path

import ladybug

REEL, DATABASE = "demo/communities.reel", "demo/communities.lbug"
QUERY = """MATCH (a:Node)-[:LINK]-(b:Node)
WHERE a.community <= b.community
RETURN a.community AS one, b.community AS other, count(*) AS edge_ends
ORDER BY one, other"""
NEXT = """
What to try next, after `source .venv/bin/activate`:
  graphreel presets                            the built-in scenarios
  graphreel presets communities > my.toml      one to edit
  graphreel generate my.toml --scale 10 -o my.jsonl.gz
  NEO4J_PASSWORD=... graphreel load my.toml bolt://localhost"""


def graphreel(*arguments):
    print(f"\n$ graphreel {shlex.join(arguments)}", flush=True)
    if code := subprocess.run([sys.executable, "-m", "graphreel", *arguments]).returncode:
        sys.exit(code)


if not Path(REEL).exists():
    print("The first run compiles the generator, which takes some seconds.")
graphreel("generate", "communities", "-o", REEL, "--replace")
graphreel("load", REEL, f"ladybug:{DATABASE}", "--replace")
graphreel("verify", REEL, f"ladybug:{DATABASE}")
with ladybug.Database(DATABASE, read_only=True) as database, ladybug.Connection(database) as connection:
    rows = connection.execute(QUERY).get_all()
    ((edges,),) = connection.execute("MATCH ()-[r:LINK]->() RETURN count(r)").get_all()
print(f"\nWhere do the edges lead? `graphreel presets communities` shows the matrix that was asked for.\n\n{QUERY}\n")
print("  one  other    ends  share")
for one, other, ends in rows:
    print(f"  {one:>3}  {other:>5}  {ends:>6,}  {ends / (2 * edges):.3f}")
print(NEXT)
