"""Each method, run alone, gives an answer or a bound of its own. The rows that facts add do cut something off."""

import networkx as nx
import numpy as np
import pytest

from chromip.analysis import lean
from chromip.analysis.classes.class_order import ClassOrder
from chromip.analysis.obstacle import held
from chromip.analysis.rows.covering import Covering
from chromip.analysis.subgraphs.degree_switches import child_rows, degree_switches
from chromip.analysis.subgraphs.shared_switches import shared_switch_rows
from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.engine.targets import through_targets
from chromip.methods.catalog import METHODS
from chromip.methods.general.local.moves import moves_for
from chromip.methods.general.local.moves.chain import Chain
from chromip.methods.general.local.moves.shift import Shift
from chromip.methods.general.local.moves.swap import Swap
from chromip.methods.general.local_search import LOCAL_SEARCH
from chromip.methods.sequences.route_prices import ROUTE_PRICES
from chromip.methods.subgraphs.switches import SWITCHES
from tests.derive.samples import (
    ASSIGNED,
    CELLS,
    CENTERS,
    FLEETS,
    MEDIANS,
    NOT_SWITCHED,
    PARTLY_COLORED,
    RANKED,
    RING_STAR,
    ROUND_TRIPS,
    ROUNDS,
    ROUTED,
    ROUTES_IN_CLASSES,
    SHORT_CYCLES,
    SWITCHED,
    UNANIMOUS,
)
from tests.derive.test_soundness import as_written, run_alone, second_best
from tests.facts import NAMES, facts_of, rule, with_data
from tests.graphs import sampled

DIFFER = 'c = m.coloring("c", V); m.require("differ", (c[u] != c[v] for u, v in E))'
COLORS = [DIFFER, "m.minimize(c.count)"]
SUMS = [DIFFER.replace("V)", "V, 5)", 1), "m.minimize(Sum(weight[v] * c[v] for v in V))"]
CUT = ['c = m.coloring("c", V, 3)', "m.minimize(Sum(length[u, v] * (c[u] == c[v]) for u, v in E))"]
CLUSTERS = ['c = m.coloring("c", V)', "m.minimize(Sum((length[u, v] - 3) * (c[u] == c[v]) for u, v in E))"]
COVER = ['z = m.binary("z", V)', 'm.require("met", (z[u] + z[v] >= 1 for u, v in E))']
COVER += ["m.minimize(Sum(weight[v] * z[v] for v in V))"]
TREE = ['y = m.binary("y", E); m.connected("whole", y)', "m.minimize(Sum(length[e] * y[e] for e in E))"]
TOUR = ['y = m.binary("y", E); m.cycle("round", y)', TREE[1]]
PATH = ['a = m.binary("a", m.arcs); m.path("way", a)', "m.maximize(Sum(a[b] for b in m.arcs))"]
LINE = ['c = m.integer("c", V, upper=len(V) - 1); m.require("differ", AllDifferent(c[v] for v in V))']
LINE += ["m.minimize(Max(abs(c[u] - c[v]) for u, v in E))"]
REGIONS = [
    'c = m.coloring("c", V); m.connected("whole", vertices=lambda v, k: c[v] == k, each=c.classes)',
    'm.require("small", (Sum(c[v] == k for v in V) <= 3 for k in c.classes))',
    "m.minimize(Sum(c[u] != c[v] for u, v in E))",
]
PIECES = [
    'c = m.coloring("c", V); y = m.binary("y", E); m.acyclic("trees", y)',
    'm.require("within", (y[e] <= (c[e[0]] == c[e[1]]) for e in E))',
    'm.require("room", (Sum(y[e] * (c[e[0]] == k) for e in E) <= 1 for k in c.classes))',
    "m.maximize(Sum(y[e] for e in E))",
]
ANSWER, BOUND, BOTH = {"answer"}, {"bound"}, {"answer", "bound"}
GIVES = {
    "first-answer": (COLORS, ANSWER), "counting": (PIECES, BOUND), "elimination": (CUT, BOTH),
    "pair-search": (CUT, ANSWER),
    "swaps": (LINE, ANSWER), "longest-path": (PATH, ANSWER), "rainbow-pieces": (PIECES, BOTH),
    "local-search": (COVER, ANSWER), "dual-ascent": (TREE, BOUND), "the model": (COLORS, BOTH), "parts": (COVER, BOTH),
    "second-solver": (COVER, BOTH), "oriented": (TREE, BOTH), "compact": (TREE, BOTH), "native": (PATH, BOTH),
    "cost-network": (CUT, BOTH), "pairs": (CLUSTERS, BOTH), "windows": (LINE, BOTH), "relaxation": (COLORS, BOTH),
    "connected-classes": (REGIONS, BOTH), "numbered-classes": (SUMS, BOTH), "branch-and-price": (COLORS, BOTH),
    "normal-form": ([*CUT, 'm.binary("spare", V)'], BOTH),
    "set-aside": ([*CUT, 'm.require("some", Sum(c[v] == 0 for v in V) >= 1)'], BOTH),
    "prices": ([*CUT, 'm.require("many", Sum(c[v] == 0 for v in V) >= 6)'], BOTH),
    "portfolio": (TREE, BOTH), "subtours": (TOUR, BOTH), "listed-cycles": (SHORT_CYCLES[0], BOTH),
    "joined-pairs": (PARTLY_COLORED[0], BOTH), "route-prices": (ROUTES_IN_CLASSES[0], BOTH),
    "ceilings": (CENTERS[0], BOTH), "orders": (RANKED[0], BOTH), "cores": (CUT, BOTH), "horizon": (ROUNDS, BOTH),
    "dense-parts": (COVER, BOUND), "neighborhood-search": (COVER, ANSWER), "switches": (SWITCHED[0], BOTH),
}  # fmt: skip


@pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)
def test_a_method_gives_something(method, monkeypatch):
    if method.name == "horizon":
        monkeypatch.setattr(lean, "LARGE", 100)
    lines, expected = GIVES[method.name]
    source, graph, start = [NAMES, *lines], with_data(nx.wheel_graph(8)), None
    if method.name == "neighborhood-search":
        start = second_best(source, graph, as_written(source, graph).objective + 5)
    board = run_alone(method, source, graph, start)
    given = {"answer": board.best is not start, "bound": board.bound_by not in (None, "trivial")}
    assert all(given[what] for what in expected), given


@pytest.mark.parametrize("lines", sampled(SWITCHED[1:5]))
def test_switches_alone_bound_the_optimum_however_they_are_told(lines):
    source, graph = [NAMES, *lines], with_data(nx.wheel_graph(8))
    assert run_alone(SWITCHES, source, graph, None).bound == as_written(source, graph).objective


@pytest.mark.parametrize("lines", NOT_SWITCHED)
def test_links_that_gain_or_have_another_way_are_not_switched(lines):
    assert not held(facts_of(*lines).switched_links)


def test_a_capacity_gets_a_row_for_each_binary_under_its_switch():
    program, highs = facts_of(*MEDIANS).model.compile(), backend_named("highs")
    tighter = through_targets(highs, program, Run())
    before, after = (driver.solve_relaxation(highs, one, Run())[0].value for one in (program, tighter))
    assert before == pytest.approx(0)
    assert after == pytest.approx(driver.solve(highs, program, Run()).bound)


def test_cycles_are_short_only_if_they_are_cycles():
    found = [facts_of(*lines).short_cycles for lines in SHORT_CYCLES]
    assert [getattr(one, "longest", None) for one in found] == [4, 3, 4, None]


@pytest.mark.parametrize("lines", ROUTES_IN_CLASSES)
def test_classes_that_are_added_up_still_limit_the_routes(lines):
    source, graph = [NAMES, *lines], with_data(nx.path_graph(6))
    assert run_alone(ROUTE_PRICES, source, graph, None).bound == as_written(source, graph).objective


@pytest.mark.parametrize("product", ["*", "&"])
def test_barred_arcs_leave_out_their_products_and_nothing_else(product):
    lines = [line.replace("* (c[r] == k)", f"{product} (c[r] == k)") for line in ROUTES_IN_CLASSES[0]]
    facts, rng = facts_of(*lines, graph=nx.cycle_graph(6)), np.random.default_rng(0)
    arcs, whole = facts.model["f"], facts.flat(3)
    is_barred = rng.random(arcs.shape) < 0.5
    narrow = facts.flat(3, {arcs: is_barred})
    assert narrow.width == whole.width - is_barred.sum() * whole.layout.palette.size
    for _ in range(20):
        vector = rng.integers(narrow.lower, narrow.upper + 1)
        missed = [flat.rows.violation(flat.completed(vector)).tolist() for flat in (whole, narrow)]
        assert missed[0] == missed[1]


@pytest.mark.parametrize(
    ("lines", "move"),
    [
        (ROUTED[0], "reroute"),
        (ROUTED[1], "reroute"),
        (ROUTED[2], "pivot"),
        *((one, "resequence") for one in (*ROUND_TRIPS, *FLEETS)),
        (ASSIGNED, "reorder"),
        (CELLS, "relocate"),
        (UNANIMOUS, "rename"),
        (RING_STAR, "tour"),
        (RING_STAR, "reassign"),
        (CENTERS[3], "reassign"),
    ],
)
def test_a_shape_gets_its_move(lines, move):
    facts = facts_of(*lines, graph=nx.complete_graph(7))
    assert move in [one.name for one in moves_for(facts, facts.probe, facts.decisions)]


def test_the_plain_moves_keep_their_shares_among_themselves():
    facts = facts_of(*COVER, graph=nx.complete_graph(10))
    moves = moves_for(facts, facts.probe, facts.decisions)
    assert {one.name: one.share for one in moves} == {kind.name: kind.share for kind in (Shift, Swap, Chain)}


@pytest.mark.parametrize("lines", sampled([*FLEETS, RING_STAR, ASSIGNED, CENTERS[3], CELLS, UNANIMOUS], quick=1))
def test_the_moves_of_a_shape_reach_its_optimum(lines):
    source, graph = [NAMES, *lines], with_data(nx.complete_graph(7))
    assert run_alone(LOCAL_SEARCH, source, graph, None).objective == as_written(source, graph).objective


def test_only_options_that_nothing_else_reads_become_a_cover():
    programs = [facts_of(*lines[:-1]).model.compile() for lines in CENTERS[:3]]
    assert [Covering(one).options.shape[0] for one in programs] == [7, 0, 6]


@pytest.mark.parametrize("more", ["m.minimize(c[0])", rule("c[0] + 2 <= c[1]"), "m.minimize(abs(c[0] - c[1]))"])
def test_integers_that_are_more_than_compared_have_no_order_model(more):
    compared = RANKED[0][0], rule("(c[0] < c[3]) | (c[4] < c[0])")
    assert held(facts_of(*compared).comparisons)
    assert not held(facts_of(*compared, more).comparisons)


def test_a_count_is_a_peak_only_if_its_binaries_are_in_order():
    assert held(facts_of(*ROUNDS).peak)[1:] == (2, 8)
    for order in ("pass", ROUNDS[3].replace("R[1:]", "R[2:]"), ROUNDS[3].replace("<=", ">=")):
        assert not held(facts_of(*ROUNDS[:3], order, ROUNDS[4]).peak)


def test_a_group_pays_for_some_class_whichever_it_takes():
    used = "Sum(Any(c[v] == k for v in V[first : first + 2]) for k in c.classes)"
    facts = facts_of('c = m.coloring("c", V, [1, 2])', f"m.minimize(Sum(3 * {used} - 1 for first in (0, 2, 4, 6)))")
    assert facts.probe.objective.declared(facts.least_cost) == 4 * (3 - 1)


def test_the_order_of_the_classes_keeps_one_renaming_of_each_coloring():
    classes = facts_of(*COLORS, graph=nx.path_graph(3)).classes
    flat = classes.flat()
    order, columns, kept = ClassOrder(classes, flat), classes.choice.columns(flat), []
    for colors in np.ndindex(3, 3, 3):
        vector = np.clip(0, flat.lower, flat.upper)
        vector[columns[range(3), colors]] = 1
        if not flat.fault(point := flat.completed(vector)):
            assert (order.rows(3).violation(flat.completed(order.canonical(point))) <= 0).all()
            kept += [colors] if (order.rows(3).violation(point) <= 0).all() else []
    assert sorted(len(set(colors)) for colors in kept) == [2, 3]


def star_with(*lines):
    """A program on a star, with columns for the arcs after its own."""
    facts = facts_of('y = m.binary("y", E); z = m.binary("z")', *lines, graph=nx.star_graph(4))
    program, ends = facts.model.compile(), facts.model.graph.edges
    links, switch = (facts.probe.layout.columns(facts.model[name]) for name in "yz")
    return program, np.r_[ends, ends[:, ::-1]], links, int(switch)


def test_degree_switches_limit_the_children():
    program, arcs, links, switch = star_with('m.require("hub", Sum(y[e] for e in E) <= 2 + 2 * z)')
    found = degree_switches(program, 5, arcs[:4], links)
    assert [part.tolist() for part in found] == [[0], [switch], [False], [2]]
    point, down = np.r_[np.ones(program.width), 0, 0.8, 0.8, 0, 1, 0, 0, 0], program.width + np.arange(8)
    point[switch] = 0.4
    rows = child_rows(found, arcs, down, 1, point)
    assert rows.violation(point).tolist() == pytest.approx([0.2])
    point[[switch, *down[1:3]]] = 1
    assert rows.violation(point).tolist() == [0]


def test_shared_switches_join_the_arcs_into_one_vertex():
    program, arcs, links, switch = star_with('m.require("label", (y[e] <= z for e in E[:3]))')
    rows = shared_switch_rows(program, arcs, links, np.r_[links, links])
    assert [dict(zip(*rows.terms(row))) for row in range(rows.size)] == [{**dict.fromkeys(links[:3], 1), switch: -1}]
