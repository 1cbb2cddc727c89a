"""Simple undirected graphs with exact degrees and given numbers of edges between groups."""
