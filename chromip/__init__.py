"""Exact optimization on colored graphs.

The names below are the public interface. Each is imported when first used, so that the command starts quickly.
"""

import importlib
import os
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from chromip.api import assess, build, problem, repair, solutions, solve, verify
    from chromip.core.errors import (
        ChromipError,
        ChromipWarning,
        InputError,
        InvalidAnswer,
        ModelError,
        SolverError,
        UnsupportedError,
    )
    from chromip.core.graph import Graph
    from chromip.core.solution import ensure, ensure_each
    from chromip.dsl import All, AllDifferent, Group, Max, Min, Model, Priced, Prices, Sum
    from chromip.dsl import Any as Any
    from chromip.engine import Board, Parameter, Problem, Route, Search, takes
    from chromip.engine.workers import close_workers
    from chromip.io import read
    from chromip.results.result import Result, Status, Stop
    from chromip.tools import generate as generate
    from chromip.tools import testing as testing
    from chromip.tools.batch import solve_many
    from chromip.tools.comparing import compare
    from chromip.tools.output import export, write

__version__ = "0.1.0"
__path__.append(os.path.join(__path__[0], "released"))  # keeps paths such as chromip.result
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
    "assess",
    "build",
    "close_workers",
    "compare",
    "ensure",
    "ensure_each",
    "export",
    "problem",
    "read",
    "repair",
    "solutions",
    "solve",
    "solve_many",
    "takes",
    "verify",
    "write",
]  # fmt: skip
_HOMES = {
    "api": "assess build problem repair solutions solve verify",
    "engine.workers": "close_workers",
    "tools.batch": "solve_many",
    "dsl": "All AllDifferent Any Group Max Min Model Priced Prices Sum",
    "engine": "Board Parameter Problem Route Search takes",
    "core.errors": "ChromipError ChromipWarning InputError InvalidAnswer ModelError SolverError UnsupportedError",
    "core.graph": "Graph",
    "io": "read",
    "tools.output": "export write",
    "results.result": "Result Status Stop",
    "core.solution": "ensure ensure_each",
    "tools.comparing": "compare",
}
_MODULES = ("api", "backends", "errors", "generate", "graph", "reductions", "result", "solution", "testing")


def __getattr__(name: str) -> object:
    if name in _MODULES:
        return importlib.import_module(f"chromip.{name}")
    for module, names in _HOMES.items():
        if name in names.split():
            return getattr(importlib.import_module(f"chromip.{module}"), name)
    raise AttributeError(f"module 'chromip' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
