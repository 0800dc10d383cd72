"""Solvers. A backend of your own derives from `Backend`, and is added with `register_backend`."""

from chromip.backends.base import Backend, Outcome, Run
from chromip.backends.registry import register_backend
from chromip.dsl.lowering.program import Program

__all__ = ["Backend", "Outcome", "Program", "Run", "register_backend"]
