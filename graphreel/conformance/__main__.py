import sys

from graphreel.conformance import check_target
from graphreel.errors import GraphreelError

if len(sys.argv) != 2 or sys.argv[1].startswith("-"):
    sys.exit("usage: python -m graphreel.conformance TARGET\nTARGET must hold no load, and is left with a small one.")
try:
    for check, outcome in check_target(sys.argv[1]).items():
        print(f"{check}: {outcome}")
except (AssertionError, GraphreelError) as error:
    sys.exit(f"failed: {error}")
