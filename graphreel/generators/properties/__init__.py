"""Properties that evolve: EGG's model, on the vertices and edges of any generator."""
