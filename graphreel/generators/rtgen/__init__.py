"""RTGEN: a graph that follows a degree law and a community matrix from snapshot to snapshot."""
