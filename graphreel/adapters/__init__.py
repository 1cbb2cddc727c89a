"""Streams to and from text, tables and statements. No network."""
