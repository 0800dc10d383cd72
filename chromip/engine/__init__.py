"""The engine that runs any declared problem."""

from chromip.engine.board import Board
from chromip.engine.parameters import Parameter
from chromip.engine.problem import Problem, Route, Search, takes

__all__ = ["Board", "Parameter", "Problem", "Route", "Search", "takes"]
