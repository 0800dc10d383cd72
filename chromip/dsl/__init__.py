"""The modeling language and its compiler."""

from chromip.dsl.columns import Group, Groups, Priced, Prices
from chromip.dsl.declarations import Point, Target
from chromip.dsl.expressions import Sum
from chromip.dsl.model import Known, Model

__all__ = ["Group", "Groups", "Known", "Model", "Point", "Priced", "Prices", "Sum", "Target"]
