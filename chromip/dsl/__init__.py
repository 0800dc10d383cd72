"""The modeling language: its syntax, its expansion and its lowering, and the `Model` that joins them."""

from chromip.dsl.columns import Group, Groups, Priced, Prices
from chromip.dsl.declarations import Target
from chromip.dsl.expansion.flat import Point
from chromip.dsl.model import Known, Model
from chromip.dsl.syntax.functions import All, AllDifferent, Any, Max, Min, Sum

__all__ = [
    "All", "AllDifferent", "Any", "Group", "Groups", "Known", "Max", "Min", "Model", "Point", "Priced", "Prices", "Sum",
    "Target",
]  # fmt: skip
