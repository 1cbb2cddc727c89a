"""TS-graphs: temporal semantic graphs with planted patterns, and their ground truth."""
