"""The command. It parses, calls the Python API and prints; it imports no numerical library by itself."""
