"""An import path of release 0.1."""

from chromip.dsl.lowering.program import Program

__all__ = ["Program"]
