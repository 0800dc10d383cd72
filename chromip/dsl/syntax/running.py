"""Running a declaration so that it means what it would mean as plain Python over the labels.

It is traced first. Loops that tracing cannot follow are marked, and the declaration is run again with those as real
loops, until it gets through.
"""

from __future__ import annotations

import math
import traceback
from collections.abc import Callable
from typing import TypeVar

from chromip.core.errors import ChromipError, ModelError, TooLargeError
from chromip.dsl.syntax import source
from chromip.dsl.syntax.scope import FOR_DATA, FOR_SAFETY, FOR_STATE, Loop, Sample, Tracer, Untraceable, tracing
from chromip.dsl.syntax.source import LANGUAGE, Place, Site, place_at

T = TypeVar("T")
MOST_RUNS = 24


class Runner:
    """Remembers which loops are plain, so that a separator does not find that out at every call.

    `check` gives the loops whose traces differ from what their bodies did for real labels.
    """

    def __init__(self, all_plain: bool = False, check: Callable[[list[Sample]], list[Loop]] | None = None) -> None:
        self.all_plain = all_plain or not source.IS_KNOWN_PYTHON
        self.check, self.unchecked = check, set[Site]()
        self.plain: set[Site] = set()
        self.slow: dict[Place, str] = {}

    @property
    def notes(self) -> dict[Place, str]:
        return {
            place: f"{place}: this runs as plain Python, one element at a time. The fast form is {form}."
            for place, form in self.slow.items()
        }

    def run(self, declare: Callable[[], T], limit: float = math.inf) -> T:
        suspect: Untraceable | None = None
        for count in range(MOST_RUNS + 2):
            state = Tracer(self.plain, self.all_plain, self.unchecked if self.check else None, limit=limit)
            error = None
            try:
                with tracing(state):
                    result = declare()
            except (TooLargeError, RecursionError):
                raise
            except Exception as raised:
                error = raised
            fault, left = state.fault, [*state.unfinished, *state.loops]
            if error and (checked := [loop.site for loop in left if loop.sample]) and count < MOST_RUNS:
                self.unchecked.update(checked)  # only the symbol gives it a meaning, as with `.implies` on labels
                continue
            if self.check and not (error or fault or left) and (differing := self.check(state.samples)):
                self.plain.update(loop.site for loop in differing)
                self.slow |= {place_at(loop.site): FOR_SAFETY for loop in differing}
                self.all_plain = count >= MOST_RUNS
                continue
            final = self.all_plain or (isinstance(error, ChromipError) and not fault)
            if final or not (fault or left):
                break
            sites = fault.sites if fault else {left[0].site}
            place = fault.place if fault else _place_of(error) if error else place_at(left[0].site)
            self.slow.setdefault(place, fault.fast_form if fault else FOR_DATA if error else FOR_STATE)
            self.all_plain = sites <= self.plain or count >= MOST_RUNS
            self.plain |= sites
            suspect = fault if fault and fault.suspect else suspect
        self.slow = state.slow | self.slow
        if error is None:
            return result
        if suspect and _place_of(error) == suspect.place:
            raise ModelError(str(suspect)).with_traceback(error.__traceback__) from None
        if isinstance(error, ChromipError) or not (isinstance(error, TypeError) or self.slow):
            raise (
                ModelError(str(error)).with_traceback(error.__traceback__) if isinstance(error, Untraceable) else error
            )
        raise ModelError(f"{_place_of(error)}: {type(error).__name__}: {error}. {_advice(error)}") from error


def _place_of(error: BaseException) -> Place:
    frames = [Place(one.filename, one.lineno or 0) for one in traceback.extract_tb(error.__traceback__)]
    own = [one for one in frames if not one.file.startswith(LANGUAGE) and "site-packages" not in one.file]
    return (own or frames)[-1]


def _advice(error: Exception) -> str:
    text = str(error)
    if isinstance(error, LookupError):
        return "Give every element a value, or use m.data(name, values, SET, absent=0)."
    if "implies" in text:
        return "A condition on labels alone is a plain truth value; filter with `if` in its place."
    if "not callable" in text:
        return "Index variables and data with square brackets, as in x[v]; call sets such as m.neighbors(v)."
    if "not supported between" in text:
        return "These labels have no order. Give each a number with m.data, and compare those."
    if "argument" in text:
        return "Check the call against the manual's page on the language."
    return "Loops give labels, which must suit what is done to them. On variables, use + - *, abs, Sum, Max and Min."
