"""Facts about trees, paths and connected subgraphs."""
