"""EGG on gMark: a graph from a schema, whose elements come and go and whose properties evolve."""
