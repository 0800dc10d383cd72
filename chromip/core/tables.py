"""A cost for each combination of some items' options."""

from __future__ import annotations

from typing import NamedTuple

from chromip.core.arrays import Array


class Table(NamedTuple):
    """`costs` has an axis for each item of the scope, in rising order. What is forbidden costs infinitely much."""

    scope: tuple[int, ...]
    costs: Array
