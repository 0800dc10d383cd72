"""What users call."""

from chromip.api.assessing import Report, assess
from chromip.api.building import build, declared
from chromip.api.listing import solutions
from chromip.api.lookup import ProblemLike, problem
from chromip.api.solving import repair, solve, solve_here
from chromip.api.tasks import reading_for
from chromip.api.verifying import verified, verify

__all__ = [
    "ProblemLike", "Report", "assess", "build", "declared", "problem", "reading_for", "repair", "solutions", "solve",
    "solve_here", "verified", "verify",
]  # fmt: skip
