"""Who gets the cores. All the constants that divide the time stand here."""

from __future__ import annotations

import math
from dataclasses import dataclass

# What a method is thought to promise before it has run.
TAILORED = 4.0  # it was made for this shape of model
PLAIN = 1.0
LONG_SHOT = 0.2  # it applies, but another nearly always wins

TURN = 0.2  # seconds between changes of who has the cores
LATE_START = 0.6  # a method enters as if it had run so many seconds, so the less promising start later
PROVER_FLOOR, SEARCH_FLOOR = 1.0, 0.4  # of its promise, what a method keeps without progress; a proof comes all at once
REWARD = 2.0  # what full credit adds to that
LEAST_CREDIT, FULL_CREDIT_GAIN = 0.3, 0.1  # any improvement earns the first; closing so much of the gap earns all
SHORTEST_HALF_LIFE, HALF_LIFE_SHARE = 0.7, 1 / 3  # of credit: in seconds, and as a share of the method's time so far

SEARCHES_SHARE = 0.45  # of the time, for the derived searches together, as far as one core goes
STALE_SHARE = 0.15  # the same, once they have long given nothing
STALE_SECONDS, STALE_FACTOR = 1.5, 4  # long is this, and so many times what they took for their last answer
FIRST_GOAL_WEIGHT = 2  # under a time limit, a goal's claim on the time beside each one that it outranks
PATIENCE = 1.0  # seconds that a relaxation keeps all cores while its best answer fails on the whole model
HORIZON_PATIENCE, HORIZON_SHARE = 10.0, 0.5  # how long a horizon keeps them without an answer: seconds, and of the rest

FIRST_WORK, WORK_GROWTH = 10.0, 4.0  # on one core, a prover's turns; a unit of work is about a second


@dataclass
class Standing:
    """A method's claim on the cores. The methods whose `used` is least run, as in stride scheduling.

    Attributes:
        credit: from 0 to 1, for what it has gained lately. It fades with the method's own running time.
        used: its seconds, each divided by its weight at the time.
    """

    promise: float
    is_prover: bool
    used: float
    seconds: float = 0.0
    credit: float = 0.0

    @classmethod
    def entering(cls, promise: float, is_prover: bool) -> Standing:
        return cls(promise, is_prover, LATE_START / promise)

    @property
    def weight(self) -> float:
        kept = PROVER_FLOOR if self.is_prover else SEARCH_FLOOR
        return self.promise * kept + max(self.promise, PLAIN) * REWARD * self.credit

    def ran(self, seconds: float) -> None:
        self.used += seconds / self.weight
        self.seconds += seconds
        self.credit *= 0.5 ** (seconds / max(SHORTEST_HALF_LIFE, HALF_LIFE_SHARE * self.seconds))

    def gained(self, gap_before: float, gap_after: float) -> None:
        """It has improved the answer or the bound."""
        closed = 1 - gap_after / gap_before if 0 < gap_before < math.inf else 0
        self.credit = min(1.0, self.credit + max(closed / FULL_CREDIT_GAIN, LEAST_CREDIT))


def searches_share(seconds: float, seconds_to_last_answer: float) -> float:
    is_stale = seconds > max(STALE_SECONDS, STALE_FACTOR * seconds_to_last_answer)
    return STALE_SHARE if is_stale else SEARCHES_SHARE
