"""Which loops are open, and who collects them.

A `for` over an index set is traced if it can be: it yields a symbolic index, and a collector (`Sum`, `Model.require`)
takes each item together with the loops that are open at that moment. Any other loop is plain, and yields labels.
"""

from __future__ import annotations

import math
import random
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from types import FrameType
from typing import Any, NamedTuple

from chromip.core.arrays import Array
from chromip.core.errors import ModelError, TooLargeError
from chromip.dsl.syntax import source
from chromip.dsl.syntax.domains import Domain
from chromip.dsl.syntax.safety import Safety
from chromip.dsl.syntax.source import Place, Site

FEW = 32  # inside a plain loop, tracing a smaller set than this costs more than it saves
FEW_CHECKED, MOST_CHECKED, SAMPLED = 16, 32, 3  # elements of a small set; of a nest of loops; of a larger set
NONZEROS_AN_ITEM, LEAST_LIMIT = 5, 100_000  # an item of a plain loop takes far more memory than a nonzero
FOR_SAFETY = "code that only calculates with the language's own calls, with values from m.data(name, values, SET)"
FOR_MEMBERSHIP = "the operators -, & and | on sets, as in m.pairs - m.edges or m.neighbors(u) & m.neighbors(v)"
FOR_SUM = "Sum(... for v in V), with a capital S and no square brackets; or Max, Min, Any, All"
FOR_ITERATORS = "a `for` over the set itself, with values from m.data(name, values, SET), or shifts such as x[k - 1]"
FOR_STATE = "one comprehension that changes nothing as it runs, with values from m.data(name, values, SET)"
FOR_DATA = "m.data(name, values, SET)[v]"
FOR_TRUTH = "SET.where(lambda v: condition), with conditions joined by &, | and ~"


class Dependency(NamedTuple):
    """How a set depends on an index: for the key `first + i`, it is `members[start[i] : start[i + 1]]`."""

    name: str
    key: Any
    first: int
    start: Array
    members: Array
    view: int | None  # the field that the loop yields, if not the whole row


@dataclass(eq=False)
class Loop:
    """One traced `for` over an index set."""

    domain: Domain
    members: Array
    name: str
    site: Site
    dependency: Dependency | None = None
    conditions: list[Any] = field(default_factory=list)
    ifs: int = 0  # how many of the last conditions stood in the body, behind `if`
    passes: list[list[Any]] = field(default_factory=list)  # what was collected each time that the body ran
    items: list[Item] = field(default_factory=list)  # what it gave for the symbol, with the loops inside
    sample: Sample | None = None  # while the body runs for a label

    @property
    def expressions(self) -> list[Any]:
        return [self.dependency.key, *self.conditions] if self.dependency else self.conditions


class Item(NamedTuple):
    """What a comprehension yielded, with the traced loops and the labels of the plain ones around it."""

    loops: tuple[Loop, ...]
    body: Any
    labels: tuple[Any, ...] = ()


class Sample(NamedTuple):
    """What a traced loop's body gave for the real element of one code, unless its filters turned that away."""

    loop: Loop
    code: int
    passes_filters: bool
    items: list[Item]


class Labeled(NamedTuple):
    """A set as plain Python sees it: the codes before its filters, and for each its element and whether it passes."""

    codes: Callable[[], Array]
    element: Callable[[int], tuple[Any, bool]]


class Untraceable(ModelError):
    """Something that a symbolic index cannot do. The loops are then run again, over labels."""

    def __init__(self, message: str, loops: Iterable[Loop] = (), fast_form: str = FOR_DATA, suspect: bool = False):
        super().__init__(message)
        self.sites, self.fast_form, self.place = {loop.site for loop in loops}, fast_form, source.place_of_caller()
        self.suspect = suspect  # it is more often a mistake than plain Python
        tracer().fault = tracer().fault or self  # the declaration may catch the error, and go on with a wrong value


@dataclass
class Tracer:
    """The state of one run of a declaration.

    Attributes:
        plain: the loops that an earlier run could not trace.
        all_plain: trace nothing.
        slow: the lines at which loops ran plainly, each with its fast form.
        unchecked: the loops whose bodies have no meaning for labels. If it is None, no loop is checked.
        unfinished: the traced loops that were left by an error, `break` or `return`.
        limit: the model's, in nonzeros. The `items` that were collected count against it.
    """

    plain: set[Site] = field(default_factory=set)
    all_plain: bool = False
    unchecked: set[Site] | None = None
    samples: list[Sample] = field(default_factory=list)
    checks_left: int = 0
    safety: Safety = field(default_factory=Safety)
    slow: dict[Place, str] = field(default_factory=dict)
    fault: Untraceable | None = None
    unfinished: list[Loop] = field(default_factory=list)
    loops: list[Loop] = field(default_factory=list)
    labels: dict[object, Any] = field(default_factory=dict)
    visited: dict[Domain, None] = field(default_factory=dict)
    comprehensions: list[Any] = field(default_factory=list)
    limit: float = math.inf
    items: int = 0

    def count_an_item(self) -> None:
        self.items += 1
        if self.items * NONZEROS_AN_ITEM > max(self.limit, LEAST_LIMIT):
            raise TooLargeError(
                f"Plain loops have made {self.items:,} rows and terms, which passes the limit of {self.limit:,} "
                "nonzeros. Loop over fewer, as over m.edges in place of all pairs, or raise max_nonzeros."
            )

    def traces(self, frame: FrameType, by_for: bool, size: int) -> bool:
        """Whether the loop that this frame begins gets a symbolic index."""
        if self.all_plain or (self.labels and not self.loops and size < FEW) or source.site_of(frame) in self.plain:
            return False
        if not by_for:
            fast_form = FOR_ITERATORS
        elif source.builds_a_collection(frame) or source.yields_past(frame, (self.comprehensions or [None])[-1]):
            fast_form = FOR_SUM
        elif not self.safety.of_loop(frame):
            fast_form = FOR_SAFETY
        else:
            return True
        self.slow.setdefault(source.place_of_caller(), fast_form)
        return False

    def traced(self, loop: Loop, element: Callable[[], Any], frame: FrameType, labeled: Labeled) -> Iterator[Any]:
        """Run the body twice, since it must do the same both times and change nothing; and then for a few labels."""
        before = source.plain_state(frame)
        self.loops.append(loop)
        try:
            index = element()
            for _ in range(2):
                loop.passes.append([])
                yield index
            (first, second), after = loop.passes, source.plain_state(frame)
            if not first and not source.is_bare_comprehension(frame):
                raise Untraceable(f"A loop over {loop.name} ended outside Sum and require.", [loop], FOR_SUM)
            if first != second or any(after.get(name) != value for name, value in before.items()):
                raise Untraceable(f"A loop over {loop.name} changes as it runs.", [loop], FOR_STATE)
            yield from self._sampled(loop, labeled)
        except BaseException:
            self.unfinished.append(loop)
            raise
        finally:
            self.loops.remove(loop)

    def _sampled(self, loop: Loop, labeled: Labeled) -> Iterator[Any]:
        """The labels to run a user's loop for. An inner loop has its turn while the outer ones are at labels."""
        outer = self.loops[:-1]
        if self.unchecked is None or loop.site in self.unchecked or source.is_built_in(loop.site[0]):
            return
        if any(one.sample is None for one in outer):
            return
        if not outer:
            self.checks_left = MOST_CHECKED
        codes = labeled.codes()
        count = len(codes) if len(codes) <= FEW_CHECKED else SAMPLED
        if outer:
            count = min(count, max(self.checks_left, 0))
        self.checks_left -= count
        for place in random.Random(len(self.samples)).sample(range(len(codes)), count):
            loop.sample = Sample(loop, int(codes[place]), False, [])
            element, passes_filters = labeled.element(loop.sample.code)
            loop.sample = loop.sample._replace(passes_filters=passes_filters)
            self.samples.append(loop.sample)
            if passes_filters:
                yield element
        loop.sample = None

    def filtered(self, frame: FrameType, asked_by: str | None, condition: Callable[[bool], Any]) -> bool | None:
        """Take the `if` at which the frame stands as a filter of its loop, and return the truth that lets it go on.

        Claim: the loop then gives the same items. Why: the other truth leads straight to the loop's next element, and
        a generator expression has yielded nothing for this one yet. `condition` may decline, with None.
        """
        found, loop = source.filter_at(frame, asked_by), self.loops[-1] if self.loops else None
        if found is None or loop is None or loop.site != found[0] or loop.sample is not None:
            return None
        if len(loop.passes) == 1:
            if (own := condition(found[1])) is None:
                return None
            loop.conditions.append(own)
            loop.ifs += 1
        return found[1]

    def plainly(self, elements: Iterable[Any], domain: Domain) -> Iterator[Any]:
        self.visited[domain], own = None, object()
        try:
            for element in elements:
                self.labels[own] = element
                yield element
        finally:
            self.labels.pop(own, None)


class _State(threading.local):
    def __init__(self) -> None:
        self.tracer = Tracer()


_state = _State()


def tracer() -> Tracer:
    return _state.tracer


@contextmanager
def tracing(own: Tracer) -> Iterator[None]:
    outer, _state.tracer = _state.tracer, own
    try:
        yield
    finally:
        _state.tracer = outer


def outside_loops(what: str) -> None:
    """For calls that plain Python would make once for each element."""
    if loops := tracer().loops:
        raise Untraceable(f"{what} cannot be declared inside a traced loop.", loops, "one call, outside the loop")


def collect(items: Iterable[Any], imprint: Callable[[Item], Any], enclosing: bool = False) -> list[Item]:
    """Each item with the loops that made it; with `enclosing`, preceded by the loops around the call."""
    state = tracer()
    outer, outer_labels = (0, 0) if enclosing else (len(state.loops), len(state.labels))
    collected = []
    state.comprehensions.append(items)
    try:
        for body in items:
            item = Item(tuple(state.loops[outer:]), body, tuple(state.labels.values())[outer_labels:])
            if _note(item, imprint):
                collected.append(item)
                state.count_an_item()
    finally:
        state.comprehensions.pop()
    return collected


def _note(item: Item, imprint: Callable[[Item], Any]) -> bool:
    """Tell an item's loops what their bodies gave. Returns whether it comes from the first run of all of them."""
    is_first, seen = True, imprint(item) if item.loops else None
    for place, loop in reversed(list(enumerate(item.loops))):
        inside = item._replace(loops=item.loops[place + 1 :])
        if loop.sample is not None:
            if is_first:
                loop.sample.items.append(inside)
            return False
        loop.passes[-1].append(seen)
        is_first &= len(loop.passes) == 1
        if is_first:
            loop.items.append(inside)
    return is_first
