"""Exact optimization on colored graphs.

The names below are the public interface. Each is imported when first used, so that the command starts quickly.
"""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chromip.api import build, problem, solutions, solve, verify
    from chromip.batch import solve_many
    from chromip.dsl import All, AllDifferent, Group, Max, Min, Model, Priced, Prices, Sum
    from chromip.dsl import Any as Any
    from chromip.engine import Board, Parameter, Problem, Route, Search, takes
    from chromip.errors import (
        ChromipError,
        ChromipWarning,
        InputError,
        InvalidAnswer,
        ModelError,
        SolverError,
        UnsupportedError,
    )
    from chromip.graph import Graph
    from chromip.io import read
    from chromip.output import export, write
    from chromip.result import Result, Status, Stop
    from chromip.solution import ensure, ensure_each
    from chromip.study import compare

__version__ = "0.1.0"
__all__ = [
    "All",
    "AllDifferent",
    "Any",
    "Board",
    "ChromipError",
    "ChromipWarning",
    "Graph",
    "Group",
    "InputError",
    "InvalidAnswer",
    "Max",
    "Min",
    "Model",
    "ModelError",
    "Parameter",
    "Priced",
    "Prices",
    "Problem",
    "Result",
    "Route",
    "Search",
    "SolverError",
    "Status",
    "Stop",
    "Sum",
    "UnsupportedError",
    "build",
    "compare",
    "ensure",
    "ensure_each",
    "export",
    "problem",
    "read",
    "solutions",
    "solve",
    "solve_many",
    "takes",
    "verify",
    "write",
]  # fmt: skip
_HOMES = {
    "api": "build problem solutions solve verify",
    "batch": "solve_many",
    "dsl": "All AllDifferent Any Group Max Min Model Priced Prices Sum",
    "engine": "Board Parameter Problem Route Search takes",
    "errors": "ChromipError ChromipWarning InputError InvalidAnswer ModelError SolverError UnsupportedError",
    "graph": "Graph",
    "io": "read",
    "output": "export write",
    "result": "Result Status Stop",
    "solution": "ensure ensure_each",
    "study": "compare",
}


def __getattr__(name: str) -> object:
    if name in ("backends", "generate", "reductions", "testing"):
        return importlib.import_module(f"chromip.{name}")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"chromip.{module}"), name)
    raise AttributeError(f"module 'chromip' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
