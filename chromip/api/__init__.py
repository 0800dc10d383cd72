"""What users call."""

from chromip.api.building import build, declared
from chromip.api.listing import solutions
from chromip.api.lookup import ProblemLike, problem
from chromip.api.solving import solve, solve_here
from chromip.api.tasks import reading_for
from chromip.api.verifying import verified, verify

__all__ = [
    "ProblemLike", "build", "declared", "problem", "reading_for", "solutions", "solve", "solve_here", "verified",
    "verify",
]  # fmt: skip
