"""Methods for paths and permutations."""
