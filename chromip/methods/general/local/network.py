"""An expanded model as a network that a search can update: decisions feed forms, and forms define columns."""

from __future__ import annotations

from chromip.core.arrays import Array
from chromip.search.records import Record

# The kinds of form.
ROW = 0  # a row of the model, or its objective
RANGE = 1  # its target says whether it lies in its range
TERM = 2  # its target is the extreme of several such
PAIR = 3  # whether two items share a class
PRODUCT = 4  # of its two binaries; a change of one reaches it only while the other is 1
VERTEX = 5  # whether a vertex is in an induced graph; its target counts that graph's pieces or cycles
LINK = 6  # the same for an edge or an arc
PIECES = 7  # such a counter; its members follow it
CYCLES = 8

OBJECTIVE = 0  # its form
NO_TARGET = -1
LEAF = -2  # as a target: nothing follows from the form, and a move changes it only once
IGNORED, INSIDE, OUTSIDE = range(3)  # where a form's value is wanted, with respect to its range


class Forms(Record):
    """Linear forms in the columns, as compressed rows.

    Attributes:
        ends: for a pair, its items' first columns; for a link, its two nodes; for a counter, where its graph's nodes
            start in `Graphs`, and how many they are.
        scale: one over a typical step of the form.
        weight: what missing its range costs, which the search adapts.
    """

    start: Array
    column: Array
    factor: Array
    kind: Array
    target: Array
    ends: Array
    wanted: Array
    least: Array
    most: Array
    scale: Array
    weight: Array


class Columns(Record):
    """The forms that each column feeds, as compressed rows; and what defines it.

    Attributes:
        first: a defined column has the forms from here up to `last`.
        sign: 1 if it is the largest of them, -1 if the least.
        pair_start: a choice has the pairs from here up to `pair_stop`. `stride` leads to the other item's choice.
        product_start: a binary's products, as compressed rows of each one's form and its other factor, the `partner`.
    """

    start: Array
    form: Array
    factor: Array
    lower: Array
    upper: Array
    rounded: Array
    first: Array
    last: Array
    sign: Array
    unit: Array
    pair_start: Array
    pair_stop: Array
    pair_form: Array
    stride: Array
    product_start: Array
    product_form: Array
    partner: Array


class Units(Record):
    """What a move changes: one of a group of binaries is 1, or none if it is optional; or an integer has a value.

    Attributes:
        free: how many of the first units any move may change. The others belong to a move that keeps a graph valid.
    """

    start: Array
    column: Array
    is_group: Array
    optional: Array
    free: int


class Graphs(Record):
    """The counted graphs' adjacencies, one after the other."""

    start: Array
    head: Array
    link: Array


class Gated(Record):
    """The options that other columns open and close. All are indexed by columns, unless they are compressed rows.

    Attributes:
        gate_start: an option's gates. Each is a row of `term_start`, `column` and `factor`, which must not be positive.
        watch_start: the options in `watched` whose gates read a column.
        first: an option's group stands in `by_price` from here to `last`.
        forced: a switch that counts as open in the present move, and one that counts as closed.
    """

    gate_start: Array
    term_start: Array
    column: Array
    factor: Array
    watch_start: Array
    watched: Array
    price: Array
    first: Array
    last: Array
    by_price: Array
    forced: Array


class Network(Record):
    """`wide` has the few rows that most moves change, such as a budget."""

    forms: Forms
    columns: Columns
    units: Units
    graphs: Graphs
    gated: Gated
    wide: Array
