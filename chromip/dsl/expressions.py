"""An import path of release 0.1."""

from chromip.dsl.syntax.functions import Sum

__all__ = ["Sum"]
