"""The derived reductions and the methods for pairs, as a user meets them."""

import random
import threading
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import networkx as nx
import pytest

import chromip
from chromip import AllDifferent, Min, Sum
from chromip.backends.base import is_installed
from chromip.engine import branch_and_price
from chromip.engine.branch_and_price import BranchAndPrice
from chromip.engine.regions import Regions
from chromip.engine.route import run_route
from chromip.methods.factors.parts import PARTS
from chromip.methods.factors.reducing.helpers import shared_out
from tests import oracle
from tests.derive import grammar
from tests.derive import test_soundness as soundness
from tests.facts import NAMES, board_for, rule, with_data
from tests.graphs import ALONE, sampled

CLASHES = "m.minimize(Sum(c[u] == c[v] for u, v in E))"
needs_toulbar2 = pytest.mark.skipif(not is_installed("pytoulbar2"), reason="pytoulbar2 is not installed")


def clashes(m, colors: int = 3):
    color = m.coloring("color", m.vertices, colors)
    m.minimize(Sum(color[u] == color[v] for u, v in m.edges))


def chain_of_cliques(count, size):
    """Each shares a vertex with the next."""
    graph = nx.Graph()
    for i in range(count):
        graph.update(nx.complete_graph(range(i * (size - 1), i * (size - 1) + size)))
    return graph


def test_tables_solve_a_graph_in_parts_and_say_so():
    result = chromip.solve(clashes, chain_of_cliques(30, 6), threads=1)
    assert (result.status, result.objective, result.stats["models"]) == ("optimal", 90, 0)
    assert result.stats["reductions"]["small-separators"]["vertices"] == 151
    assert (
        chromip.solve(clashes, chain_of_cliques(9, 6), reduce=False, formulation="none", threads=1).stats["reductions"]
        == {}
    )


def numbered(m):
    color = m.coloring("color", m.vertices, range(1, 13))
    m.require("proper", (color[u] != color[v] for u, v in m.edges))
    m.minimize(Sum(color[v] for v in m.vertices))


def test_parts_share_the_cores():
    sizes = 7, 8, 9, 9, 10
    graph = nx.disjoint_union_all(map(nx.complete_graph, sizes))
    result = chromip.solve(numbered, graph, formulation="parts", threads=2)
    assert (result.status, result.objective) == ("optimal", sum(size * (size + 1) // 2 for size in sizes))


def test_helpers_work_from_the_front_and_the_caller_from_the_back():
    caller, helper_began, caller_is_done = threading.get_ident(), threading.Event(), threading.Event()

    def job(position):
        if position == 0:
            helper_began.set()
            caller_is_done.wait(60)
        elif helper_began.wait(60) and position == 1:
            caller_is_done.set()
        return threading.get_ident() == caller

    with ThreadPoolExecutor(1) as helpers:
        by_caller = shared_out(helpers, [partial(job, position) for position in range(4)], lambda: False)
    assert by_caller == {0: False, 1: True, 2: True, 3: True}


def test_the_caller_redoes_what_fails_on_a_helper():
    caller, helper_began = threading.get_ident(), threading.Event()

    def job():
        if threading.get_ident() != caller:
            helper_began.set()
            raise ModuleNotFoundError("the user's solver")
        return helper_began.wait(60)

    with ThreadPoolExecutor(1) as helpers:
        assert shared_out(helpers, [job] * 3, lambda: False) == dict.fromkeys(range(3), True)


def test_equal_parts_are_solved_once():
    result = chromip.solve(numbered, nx.disjoint_union_all([nx.complete_graph(9)] * 12), formulation="parts", threads=1)
    assert (result.status, result.objective, result.stats["models"]) == ("optimal", 12 * 45, 1)
    assert result.stats["reductions"]["components"]["splits"] == 11


def test_a_chain_of_parts_on_a_solver(monkeypatch):
    monkeypatch.setattr("chromip.analysis.factors.separators.MOST_CELLS", 1)
    monkeypatch.setattr("chromip.analysis.factors.cut_items.LEAST_ITEMS", 3)
    result = chromip.solve(clashes, chain_of_cliques(40, 4), formulation="parts", threads=1)
    assert (result.status, result.objective) == ("optimal", 40)
    assert result.stats["reductions"]["articulation-points"]["splits"] == 39


def test_dense_parts_add_up_to_a_bound():
    graph = nx.connected_caveman_graph(6, 7)
    result = chromip.solve(clashes, graph, formulation="dense-parts", threads=2)
    assert result.bound == chromip.solve(clashes, graph, threads=1).objective
    assert result.stats["bound_by"].startswith("dense-parts")


def test_show_names_the_reductions_and_what_blocks_them(command, tmp_path):
    source = """
from chromip import Sum
def clashes(m, most: int = 0):
    color = m.coloring("color", m.vertices, 3)
    m.minimize(Sum(color[u] == color[v] for u, v in m.edges))
    if most:
        m.require("few in the last", Sum(color[v] == 2 for v in m.vertices) <= most)
"""
    (tmp_path / "own.py").write_text(source)
    chromip.write(chain_of_cliques(5, 9), tmp_path / "graph.col")
    assert "parts on cpsat: articulation points and bridges" in command("show", "own.py", "graph.col").stdout
    assert "parts, by the family 'few in the last'" in command("show", "own.py", "graph.col", "--most", 3).stdout


@needs_toulbar2
def test_toulbar2_by_flag():
    graph = nx.gnp_random_graph(14, 0.6, seed=1)
    expected = chromip.solve(clashes, graph, threads=1).objective
    for options in ({"formulation": "cost-network"}, {"reduce": False, "heuristics": False}):
        result = chromip.solve(clashes, graph, "toulbar2", threads=1, **options)
        assert (result.status, result.objective) == ("optimal", expected) and "toulbar2" in result.stats["bound_by"]


@needs_toulbar2
def test_toulbar2_refuses_by_name():
    def budgeted(m):
        clashes(m)
        m.require("a budget", Sum(m["color"][v] for v in m.vertices) <= 20)

    with pytest.raises(chromip.UnsupportedError, match="toulbar2 cannot .* the family 'a budget'"):
        chromip.solve(budgeted, nx.complete_graph(30), "toulbar2", threads=1, reduce=False, heuristics=False)
    with pytest.raises(chromip.InputError, match="toulbar2 does not accept"):
        chromip.solve(clashes, nx.complete_graph(5), "toulbar2", threads=1, solver_options={"no_such": 1})


def test_the_pair_search_moves_tied_items_together():
    def duplex(m):
        f = m.coloring("f", m.vertices, range(12))
        m.require("links", (abs(f[v] - f[v + 8]) == 6 for v in range(8)))
        m.minimize(Sum(abs(f[u] - f[v]) <= 1 for u, v in m.edges))

    graph = nx.gnp_random_graph(16, 0.5, seed=2)
    found = chromip.solve(duplex, graph, formulation="none", searches=["pair-search"], threads=1)
    assert found.objective == chromip.solve(duplex, graph, threads=1).objective


@pytest.mark.parametrize(("graph", "width"), [(nx.path_graph(21), 10), (nx.cycle_graph(20), 9), (nx.star_graph(9), 1)])
def test_antibandwidth_has_its_known_values(graph, width):
    def spread(m):
        place = m.integer("place", m.vertices, lower=1, upper=len(m.vertices))
        m.require("in a row", AllDifferent(place[v] for v in m.vertices))
        m.maximize(Min(abs(place[u] - place[v]) for u, v in m.edges))

    result = chromip.solve(spread, graph, formulation="windows", threads=1)
    assert (result.status, result.objective) == ("optimal", width)


def test_thousands_of_classes_need_no_expansion():
    def pairs(m):
        part = m.coloring("part", m.vertices)
        m.require("small", (Sum(part[v] == k for v in m.vertices) <= 2 for k in part.classes))
        m.connected("whole", vertices=lambda v, k: part[v] == k, each=part.classes)
        m.minimize(part.count)

    result = chromip.solve(pairs, nx.path_graph(1500), formulation="connected-classes", max_nonzeros=100_000, threads=1)
    assert (result.status, result.objective, len(result.solution["classes"])) == ("optimal", 750, 750)


def by_parts_and_as_written(lines, graph, monkeypatch, turn):
    """The board after the parts alone, and the optimum of the model as it is written."""
    run_route(written := board_for(lines, graph), "auto", "scip", 1, {})
    soundness.shrink_limits(monkeypatch, turn)
    return soundness.run_alone(PARTS, lines, graph, None), soundness.outcome(written)


@pytest.mark.long
def test_connected_subgraphs_by_blocks_agree_with_the_whole_model(monkeypatch):
    split = 0
    for seed in range(30):
        rng = random.Random(seed)
        graph = grammar.graph_in_parts(rng, 3, 4)
        lines, graph = grammar.with_data(rng, graph, lambda: grammar.connected_in_blocks(rng))
        board, expected = by_parts_and_as_written(lines, graph, monkeypatch, seed)
        if board and (board.reductions or expected is None):
            split += 1
            assert soundness.outcome(board) == expected, (seed, lines)
    assert split >= 12


@pytest.mark.parametrize(
    ("reduction", "lines"),
    [
        ("twins", [CLASHES]),
        ("twins", [rule("c[0] == 0"), rule("c[14] == 1"), "m.minimize(Sum(c[u] != c[v] for u, v in E))"]),
        ("tied", [rule("(c[v] + c[v + 1] == 2 for v in range(0, 14, 2))"), CLASHES]),
    ],
)
def test_twins_and_tied_items_move_as_one(reduction, lines):
    graph = with_data(nx.lexicographic_product(nx.wheel_graph(5), nx.empty_graph(3)))
    model = oracle.declaration([NAMES, 'c = m.coloring("c", V, 3)', *lines])
    result = chromip.solve(model, graph, formulation="parts", threads=1)
    assert result.stats["reductions"][reduction]["vertices"] >= 3
    assert (result.status, result.objective) == ("optimal", chromip.solve(model, graph, "cpsat", **ALONE).objective)


def in_threes(m):
    part = m.coloring("part", m.vertices)
    m.require("small", (Sum(part[v] == k for v in m.vertices) <= 3 for k in part.classes))
    m.connected("whole", vertices=lambda v, k: part[v] == k, each=part.classes)
    m.minimize(Sum(part[u] != part[v] for u, v in m.edges))


@pytest.mark.parametrize("seed", sampled(range(4)))
def test_connected_classes_by_regions_agree_with_the_whole_list(seed, monkeypatch):
    graph, rounds = grammar.graph_in_parts(random.Random(seed), 12, 7), []
    real = Regions.rounds
    monkeypatch.setattr(Regions, "rounds", lambda *given: (rounds.append(one) or one for one in real(*given)))
    monkeypatch.setattr(BranchAndPrice, "_dive", lambda *_: None)
    found = []
    for many in (1, len(graph)):
        monkeypatch.setattr(branch_and_price, "MANY_REGIONS", many)
        found.append(chromip.solve(in_threes, graph, formulation="connected-classes", threads=1))
    assert rounds[-1].groups is not None
    assert found[0].status == found[1].status == "optimal" and found[0].objective == found[1].objective
