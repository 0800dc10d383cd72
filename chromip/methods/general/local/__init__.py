"""A local search for any model whose decisions are binaries and integers."""
