"""Where a search stands, and taking changes back."""

from __future__ import annotations

import numpy as np

from chromip.core.arrays import Array
from chromip.methods.general.local.network import IGNORED, INSIDE, OBJECTIVE, Forms, Network
from chromip.search.kernel import inner_kernel, random_state
from chromip.search.records import Record

# The counters.
TRAIL = 0  # its length
LEVEL = 1  # how many trials are open, one inside the other
BROKEN = 2  # how many forms are
WORK = 3  # done in this slice
VISIT = 4  # the last mark of a search in a graph
STEP = 5  # moves tried so far
UNSAVED = 6  # whether the present point is the best, and not yet copied
WAITING = 7  # how many defined columns are to be worked out anew
RISES = 8  # kept moves that made things worse
MOST_LEVELS = 3


class State(Record):
    """`column` to `option` are views of `cells`, so that one trail can take back a change to any of them.

    Attributes:
        extreme: for a column that is the extreme of terms, that extreme times its sign; `attaining` counts those terms.
        option: for each unit, its column that is 1 or -1 for none; or its integer's value.
        broken: the forms that are not where they are wanted. `place` has their positions there, or -1.
        trail: the cells that the open trials changed, with their `former` values and levels.
        level: for each cell, the innermost trial that has it on the trail.
        record: the cost of the best point, whose options are `best`.
        stirred: how far the kept moves have taken the weighted misses, up or down.
    """

    cells: Array
    column: Array
    form: Array
    extreme: Array
    attaining: Array
    option: Array
    broken: Array
    place: Array
    trail: Array
    former: Array
    former_level: Array
    level: Array
    pending: Array
    is_pending: Array
    visited: Array
    queue: Array
    counter: Array
    random: Array
    record: Array
    best: Array
    stirred: Array


def new_state(net: Network, rng: np.random.Generator) -> State:
    width, forms, units = len(net.columns.lower), len(net.forms.kind), len(net.units.optional)
    cells, nodes = np.zeros(3 * width + forms + units), len(net.graphs.start)
    column, form, extreme, attaining, option = np.split(cells, np.cumsum([width, forms, width, width]))
    return State(
        cells,
        column,
        form,
        extreme,
        attaining,
        option,
        broken=np.zeros(forms, np.int32),
        place=np.full(forms, -1, np.int32),
        trail=np.zeros(MOST_LEVELS * len(cells), np.int32),
        former=np.zeros(MOST_LEVELS * len(cells)),
        former_level=np.zeros(MOST_LEVELS * len(cells), np.int8),
        level=np.zeros(len(cells), np.int8),
        pending=np.zeros(width, np.int32),
        is_pending=np.zeros(width, np.bool_),
        visited=np.zeros(nodes, np.int64),
        queue=np.zeros(nodes, np.int64),
        counter=np.zeros(RISES + 1, np.int64),
        random=random_state(rng),
        record=np.full(1, np.inf),
        best=np.zeros(units),
        stirred=np.zeros(1),
    )


@inner_kernel
def miss(forms: Forms, f: int, value: float) -> float:
    """How far a form is from where it is wanted, in typical steps; never nearly 0."""
    wanted, least, most = forms.wanted[f], forms.least[f], forms.most[f]
    if wanted == INSIDE:
        if least <= value <= most:
            return 0.0
        return 0.5 + 0.5 * forms.scale[f] * max(least - value, value - most)
    if wanted == IGNORED or not least <= value <= most:
        return 0.0
    return 1.0 + 0.25 * forms.scale[f] * min(value - least, most - value)


@inner_kernel
def write_column(state: State, cell: int, value: float) -> None:
    """The columns come first among the cells, so this writes any cell."""
    if state.level[cell] != state.counter[LEVEL]:
        at = state.counter[TRAIL]
        state.trail[at], state.former[at], state.former_level[at] = cell, state.cells[cell], state.level[cell]
        state.level[cell], state.counter[TRAIL] = state.counter[LEVEL], at + 1
    state.cells[cell] = value


@inner_kernel
def write_form(state: State, f: int, value: float) -> None:
    write_column(state, len(state.column) + f, value)


@inner_kernel
def write_extreme(state: State, j: int, extreme: float, attaining: float) -> None:
    cell = len(state.column) + len(state.form) + j
    write_column(state, cell, extreme)
    write_column(state, cell + len(state.extreme), attaining)


@inner_kernel
def write_option(state: State, unit: int, option: float) -> None:
    write_column(state, len(state.cells) - len(state.option) + unit, option)


@inner_kernel
def begin(state: State) -> int:
    """Open a trial. It ends with `undo` of the mark that this returns, or if it is the only one, with `commit`."""
    state.counter[LEVEL] += 1
    return state.counter[TRAIL]


@inner_kernel
def undo(state: State, mark: int) -> None:
    for at in range(state.counter[TRAIL] - 1, mark - 1, -1):
        state.cells[state.trail[at]], state.level[state.trail[at]] = state.former[at], state.former_level[at]
    state.counter[WORK] += 4 + state.counter[TRAIL] - mark
    state.counter[TRAIL] = mark
    state.counter[LEVEL] -= 1


@inner_kernel
def _list_as(state: State, f: int, is_broken: bool) -> None:
    counter = state.counter
    if is_broken and state.place[f] < 0:
        state.broken[counter[BROKEN]], state.place[f] = f, counter[BROKEN]
        counter[BROKEN] += 1
    elif state.place[f] >= 0 and not is_broken:
        counter[BROKEN] -= 1
        last = state.broken[counter[BROKEN]]
        state.broken[state.place[f]], state.place[last] = last, state.place[f]
        state.place[f] = -1


@inner_kernel
def _save_point_before_trial(state: State) -> None:
    first = len(state.cells) - len(state.option)
    for unit in range(len(state.best)):
        state.best[unit] = state.option[unit]
    for at in range(state.counter[TRAIL]):
        if state.trail[at] >= first:
            state.best[state.trail[at] - first] = state.former[at]
    state.counter[WORK] += len(state.best) // 8


@inner_kernel
def commit(net: Network, state: State) -> None:
    """Keep the open trial. A best point is copied only when the search leaves it, since many come in a row."""
    counter = state.counter
    for at in range(counter[TRAIL]):
        state.level[state.trail[at]] = 0
        f = state.trail[at] - len(state.column)
        if OBJECTIVE < f < len(state.form):
            _list_as(state, f, miss(net.forms, f, state.form[f]) > 0)
    cost = state.form[OBJECTIVE]
    if not counter[BROKEN] and cost < state.record[0]:
        state.record[0], counter[UNSAVED] = cost - 1e-12 * abs(cost), True
    elif counter[UNSAVED]:
        _save_point_before_trial(state)
        counter[UNSAVED] = False
    counter[WORK] += counter[TRAIL]
    counter[TRAIL] = counter[LEVEL] = 0
