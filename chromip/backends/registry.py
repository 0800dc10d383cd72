"""Finding backends by name. None is imported before it is used."""

from __future__ import annotations

import importlib
import sys
from functools import cache
from importlib.metadata import EntryPoint, entry_points
from typing import NamedTuple

from chromip.backends.base import Backend, is_installed
from chromip.core.errors import InputError, UnsupportedError, unknown

ENTRY_POINT_GROUP = "chromip.backends"


class BuiltIn(NamedTuple):
    kind: str
    package: str
    takes: str


BUILT_IN = {
    "highs": BuiltIn("Highs", "highspy", "any model"),
    "scip": BuiltIn("Scip", "pyscipopt", "any model; lazy rows by callback"),
    "cpsat": BuiltIn("CpSat", "ortools", "bounded integers; paths natively"),
    "sat": BuiltIn("Sat", "pysat", "binaries and bounded integers"),
    "gurobi": BuiltIn("Gurobi", "gurobipy", "any model; lazy rows by callback"),
    "cplex": BuiltIn("Cplex", "cplex", "any model; lazy rows by callback"),
}
FOR_TABLES = {"toulbar2": BuiltIn("Toulbar2", "pytoulbar2", "rows and costs that each read a few variables")}
OWN = BUILT_IN | FOR_TABLES
KNOWN_TO_LINOPY = ("cbc", "glpk", "xpress", "copt", "mosek", "mindopt", "knitro")
_registered: dict[str, Backend] = {}


def register_backend(backend: Backend | type[Backend]) -> None:
    """Make a backend available under its `name`, in this process."""
    backend = backend() if isinstance(backend, type) else backend
    if not isinstance(backend, Backend) or getattr(backend, "name", "auto") in ("auto", *OWN):
        raise InputError("A backend must derive from chromip.backends.Backend and have a name of its own.")
    _registered[backend.name] = backend


def added_backends() -> list[Backend]:
    return list(_registered.values())


def _plugins() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group=ENTRY_POINT_GROUP)}


@cache
def _through_linopy() -> list[str]:
    import linopy

    return [name for name in linopy.available_solvers if name not in BUILT_IN]


def solvers() -> dict[str, tuple[bool, str]]:
    """For each solver, whether it is installed and what it takes."""
    listed = {name: (is_installed(one.package), one.takes) for name, one in OWN.items()}
    listed |= dict.fromkeys(_through_linopy(), (True, "any model, through linopy"))
    return listed | dict.fromkeys([*_plugins(), *_registered], (True, "added by a plugin"))


def ensure_available(name: str) -> None:
    if name in OWN:
        if not is_installed(package := OWN[name].package):
            wanted = "python-sat" if package == "pysat" else package
            raise UnsupportedError(f"The solver {name} is not installed. Run `pip install {wanted}`, or use highs.")
    elif name not in _registered and name not in _plugins() and name not in _through_linopy():
        if name in KNOWN_TO_LINOPY:
            raise UnsupportedError(f"The solver {name} is not installed, or not on the PATH. Install it, or use highs.")
        raise unknown("solver", name, ["auto", *solvers()])


def backend_named(name: str) -> Backend:
    ensure_available(name)
    if name in OWN:
        try:
            return getattr(importlib.import_module(f"chromip.backends.{name}"), OWN[name].kind)()
        except ImportError as error:
            raise UnsupportedError(f"The solver {name} does not load ({error}). Install it again.") from None
    if name not in _registered and name in _plugins():
        _registered[name] = _plugins()[name].load()()
    return _registered.get(name) or importlib.import_module("chromip.backends.generic").Generic(name)


def prepare_fork() -> None:
    """HiGHS keeps threads between solves. A forked child would wait for them forever, so they are ended first."""
    if highspy := sys.modules.get("highspy"):
        highspy.Highs.resetGlobalScheduler(True)


def linear_backend(backend: Backend) -> Backend:
    """The backend itself if it solves LPs with duals, and else HiGHS."""
    return backend if backend.duals else backend_named("highs")
