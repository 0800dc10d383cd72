"""Solving a model by its parts: what is taken away, what tables replace, and what is left for a solver."""
