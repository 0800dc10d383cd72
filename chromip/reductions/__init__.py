"""Reductions: a graph in; smaller pieces, and how to lift their answers, out.

A reduction is safe for a problem, not in general. Each one's docstring says when.
"""

from chromip.reductions.blocks import blocks
from chromip.reductions.components import components
from chromip.reductions.dominated import dominated
from chromip.reductions.low_degree import low_degree
from chromip.reductions.split import Split, chain

__all__ = ["Split", "blocks", "chain", "components", "dominated", "low_degree"]
