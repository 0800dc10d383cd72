"""Each derived method alone on generated models, against brute force or the model as it is written.

For a longer run: python -m tests.derive.test_soundness FIRST_SEED COUNT
"""

import json
import math
import re
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pytest

import chromip
from chromip.analysis import lean
from chromip.analysis.classes.ordering import Unsorted
from chromip.analysis.factors import cut_items, separators
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs.idle_leaves import idle_vertices
from chromip.analysis.subgraphs.spanning import spanning_forests
from chromip.analysis.subgraphs.trees import tree
from chromip.backends import driver, on_demand, sifting
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.engine import planner, targets
from chromip.engine.context import Context
from chromip.engine.method import Seat, StepBack
from chromip.engine.route import run_route
from chromip.engine.solutions import received
from chromip.methods.catalog import METHODS
from chromip.methods.classes.class_by_class import ClassByClass, can_check
from chromip.methods.factors import dense_parts, pair_search
from chromip.methods.factors.reducing import block_rows, reduced
from chromip.methods.general.local import search
from chromip.methods.general.local.moves import MOVES
from chromip.methods.general.local_search import LOCAL_SEARCH, obstacle
from chromip.methods.general.whole_model import WHOLE_MODEL
from chromip.methods.sequences import permutations
from chromip.results.result import plain
from tests import oracle
from tests.derive.grammar import case, local_case
from tests.derive.pitfalls import pitfall
from tests.derive.samples import OF_ONE_FORM, OF_ONE_SHAPE, RARELY_DRAWN, ROUNDS
from tests.facts import NAMES, board_for, declared_for, with_data
from tests.graphs import sampled

SHORT_SLICE = 3000
FACTS = ["small probe", "interchangeable", "ordering", "conflicts", "costs", "idle", "links", "packing", "dependents"]
FACTS += ["tree", "idle leaves", "spanning", "one hub", "count", "graph blocks", "low-degree", "dominated"]
FACTS += ["anchors", "twins", "tied", "small-separators", "components", "articulation-points"]
COMPLETE = ("the model", "second-solver", "oriented", "compact", "native", "cost-network", "pairs", "windows")
COMPLETE += ("subtours", "ceilings")


def outcome(board):
    return None if board.lower_bound == math.inf else board.objective if board.proved else "open"


def facts_that_hold(facts):
    flat, classes = facts.probe, held(facts.classes)
    nets = [one for one in flat.statement.structures if isinstance(one, Connected) and one.links is not None]
    found = {"dependents": len(facts.decisions.dependents.columns), "spanning": held(spanning_forests(flat))}
    found |= {"tree": any(held(tree(flat, one)) for one in nets)}
    found |= {"idle leaves": any(idle_vertices(flat, one).any() for one in nets)}
    if factoring := held(facts.factoring):
        found |= {"one hub": len(factoring.levels.hubs) == 1, "count": len(factoring.levels.hubs) > 1}
        found |= {"graph blocks": factoring.blocks, "anchors": any(one.anchors for one in factoring.blocks)}
    if classes:
        found |= {"small probe": classes.named is not None, "interchangeable": classes.groups}
        found |= {"ordering": classes.ordering, "conflicts": classes.conflicts.m, "costs": classes.each_class_costs}
        found |= {
            "idle": not classes.idle_class_is_bound_by,
            "links": held(classes.links),
            "packing": classes.is_packing,
        }
    return [name for name, value in found.items() if value]


def run_alone(method, source, graph, start, set_aside=True, optimum=None):
    """The board after one method, from a start or from nothing; None if the method does not apply."""
    board = board_for(source, graph)
    board.attainable = optimum
    if start is not None:
        board.offer(start)
    context = Context(board, set_aside)
    planner.make_lean(context)
    share = method.applies(context.facts)
    if isinstance(share, Obstacle):
        return None
    context.exchange(context.facts.probe).prove(context.facts.least_cost)
    board.method = method.name
    try:
        method.run(context, Seat(share.solver or "auto", 1, {}))
    except StepBack as back:
        back.run(context, Seat("auto", 1, {}))
    except Unsorted:
        return run_alone(method, source, graph, start, False, optimum)
    except chromip.UnsupportedError:
        assert method.name not in COMPLETE
    return board


def as_written(source, graph):
    has_lazy_rows = re.search(r'm.connected|m.acyclic|m.cycle\(|integer\("t"\)', "".join(source))
    run_route(board := board_for(source, graph), "auto", "scip" if has_lazy_rows else "cpsat", 1, {})
    return board


def second_best(source, graph, optimum):
    """An answer that is just worse than the optimum. A better one in hand would hide a bound that is too strong."""
    worse = "lambda value, goal=m.{0}: (m.require('worse', value {1} {2!r}), goal(value))"
    senses = [("minimize", ">=", optimum + 0.01), ("maximize", "<=", optimum - 0.01)]
    return as_written([*(f"m.{one[0]} = {worse.format(*one)}" for one in senses), *source], graph).best


def reads_back(source, graph, board):
    """Whether the answer, as the user gets it and JSON keeps it, has the board's objective."""
    stored = {"problem": "declared", "objective": board.objective, "solution": plain(received(board))}
    return chromip.verify(graph, json.loads(json.dumps(stored)), declared_for(source, graph)) is not None


def holds(source, graph, expected, seed, tally):
    """No method's answer or bound passes the optimum, and those that are complete reach it."""
    tally.update(facts_that_hold(Context(board_for(source, graph)).facts))
    has_a_goal = expected is not None and "imize(" in "".join(source)
    start = second_best(source, graph, expected) if has_a_goal and seed % 5 < 3 else None
    for method in METHODS:
        try:
            board = run_alone(method, source, graph, start, optimum=expected)
        except chromip.ChromipError as error:
            raise AssertionError((method.name, seed, source)) from error
        if board is None:
            continue
        tally.update([method.name, *board.reductions])
        if method is WHOLE_MODEL and board.best is not None:
            assert reads_back(source, graph, board)
        optimum = math.inf if expected is None else board.sign * expected
        assert board.lower_bound <= optimum + 1e-9 <= board.cost + 2e-9, (method.name, seed, source)
        if method.name in COMPLETE:
            assert outcome(board) == pytest.approx(expected), (method.name, seed, source)


def check(seeds):
    """Returns how often each fact held and each method ran. Some models are small enough for brute force."""
    tally = Counter()
    for seed in seeds:
        if seed % 3 == 2:
            source, graph, for_brute_force = pitfall(seed)
        else:
            is_small = seed % 6 == 0
            source, graph = local_case(seed) if seed % 2 else case(seed, is_small)
            for_brute_force = graph if is_small else None
        expected = (
            outcome(as_written(source, graph)) if for_brute_force is None else oracle.best(source, for_brute_force)
        )
        with pytest.MonkeyPatch.context() as patch:
            shrink_limits(patch, seed // 2)
            holds(source, graph, expected, seed, tally)
    return tally


def shrink_limits(patch, turn):
    """So that small graphs reach the code for large ones, and one reduction does not always hide the next."""
    patch.setattr(search, "SLICE", SHORT_SLICE)
    patch.setattr(pair_search, "FIRST_WORK", 2e4)
    patch.setattr(pair_search, "SLICE", 10_000)
    patch.setattr(permutations, "FIRST_STEPS", 2000)
    patch.setattr(cut_items, "LEAST_ITEMS", 2 + turn % 2)
    patch.setattr(block_rows, "SMALL_BLOCK", [30, 30, 30, 30, 3][turn % 5])
    patch.setattr(dense_parts, "FIRST_SIZE", 4)
    patch.setattr(targets, "FIRST_COLUMNS", 2 + turn % 5)
    patch.setattr(targets, "WORTHWHILE", [0.5, 1][turn % 2])
    patch.setattr(on_demand, "MANY_SHORT_ROWS", [1, 1, 3000][turn % 3])
    patch.setattr(on_demand, "MANY_LONG_ROWS", [1, 200][turn % 2])
    patch.setattr(on_demand, "LONG", 1)
    patch.setattr(driver, "is_wide", lambda program: turn % 2)
    patch.setattr(sifting, "FIRST_PER_ROW", 1)
    patch.setattr(sifting, "SPARE_CUTS", 0)
    patch.setattr(separators, "MOST_CELLS", [1, 1, 100, 2**21][turn % 4])
    patch.setattr(reduced, "MOST_PAIR_WORK", 1e8 * (turn % 3 > 0))


@pytest.fixture(autouse=True)
def short_searches(monkeypatch):
    monkeypatch.setattr(search, "SLICE", SHORT_SLICE)


@pytest.mark.parametrize("first", sampled(range(0, 40, 5), quick=1))
def test_a_sample(first):
    assert check(range(first, first + 5))["the model"] == 5


@pytest.mark.long
def test_a_listing_that_widens_without_end():
    assert check([30052])["the model"] == 1


@pytest.mark.long
def test_every_fact_holds_and_every_method_runs_somewhere():
    tally = check(range(100, 260))
    for seed, lines in enumerate(RARELY_DRAWN):
        source, graph = [NAMES, *lines], with_data(nx.wheel_graph(6))
        holds(source, graph, outcome(as_written(source, graph)), seed, tally)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(lean, "LARGE", 40)
        source, graph = [NAMES, *ROUNDS], with_data(nx.path_graph(6))
        holds(source, graph, outcome(as_written(source, graph)), 0, tally)
    print(dict(tally))
    assert [name for name in (*FACTS, *(one.name for one in METHODS)) if not tally[name]] == []


def holds_on_random_graphs(lines, vertices, sizes):
    for seed, edges in enumerate(sizes):
        source, graph = [NAMES, *lines], with_data(nx.gnm_random_graph(vertices, edges, 2 * seed))
        with pytest.MonkeyPatch.context() as patch:
            shrink_limits(patch, seed)
            holds(source, graph, outcome(as_written(source, graph)), 2 * seed, Counter())


@pytest.mark.long
@pytest.mark.parametrize("lines", OF_ONE_SHAPE)
def test_a_shape_on_random_graphs(lines):
    holds_on_random_graphs(lines, 8, [12, 15, 19])


@pytest.mark.long
@pytest.mark.parametrize("over", ["V", "E"])
@pytest.mark.parametrize("seed", range(3))
def test_binaries_that_say_what_is_cut_from_all_directed_cycles(over, seed):
    kept = ("vertices=" if over == "V" else "") + "lambda i: 1 - cut[i]"
    source = [NAMES, f'cut = m.binary("cut", {over}); m.acyclic("no cycle", {kept})']
    source += [f'm.require("stays", cut[{over}[1]] == 0); m.minimize(Sum(cut[i] for i in {over}))']
    graph = with_data(nx.gnm_random_graph(8, 22, seed, directed=True))
    optimum = outcome(as_written(source, graph))
    holds(source, graph, optimum, seed, Counter())
    assert run_alone(LOCAL_SEARCH, source, graph, None).objective == optimum


@pytest.mark.long
@pytest.mark.parametrize("lines", OF_ONE_FORM)
def test_a_form_on_random_graphs(lines):
    holds_on_random_graphs(lines, 5, [5, 7])


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
def test_the_local_search_alone_finds_the_optimum(seed):
    source, graph = case(seed, small=True)
    board = run_alone(LOCAL_SEARCH, source, graph, None, set_aside=False)
    assert board.objective == pytest.approx(oracle.best(source, graph)), source


@pytest.mark.long
def test_every_kind_of_move_leaves_the_state_that_a_recomputation_gives():
    tally = Counter()
    rare = [([NAMES, *lines], with_data(nx.wheel_graph(8))) for lines in RARELY_DRAWN]
    for seed, (source, graph) in enumerate([*map(case, range(120)), *rare]):
        facts = Context(board_for(source, graph)).facts
        if obstacle(facts):
            continue
        own = search.LocalSearch(facts, facts.probe, facts.decisions, np.random.default_rng(seed))
        list(own.first())
        for move in own.moves:
            own._want(None, own._out_of_reach)
            move.walk(own.net, own.state, 5.0, SHORT_SLICE)
            cells, broken = own.state.cells.copy(), own.state.place >= 0
            point = own.point_with(own.state.option)
            has_gaps = own.is_broken and any(one.name in ("tour", "resequence") for one in own.moves)
            kept = [one for each in own.moves for one in each.keeps]
            assert has_gaps or all(one.holds(*facts.probe.chosen_in(one, point)) for one in kept)
            with pytest.MonkeyPatch.context() as patch:
                if has_gaps:  # a search never jumps to such a point
                    patch.setattr(own, "moves", [])
                own.load(point)
            width, kept = len(point), own.state.cells.copy()
            in_use = np.r_[np.diff(own.net.columns.start) > 0, np.ones(len(own.state.form), bool)]
            assert np.allclose(cells[: len(in_use)][in_use], kept[: len(in_use)][in_use]), (move.name, seed, width)
            assert (broken == (own.state.place >= 0)).all(), (move.name, seed)
            tally[move.name] += 1
    assert set(tally) == {kind.name for kind in MOVES}


@pytest.mark.long
def test_checking_class_by_class_agrees_with_the_whole_model():
    outcomes = Counter()
    for seed in range(150):
        classes = held(Context(board_for(*(local_case if seed % 3 == 0 else case)(seed))).facts.classes)
        if not classes or not can_check(classes):
            continue
        flat, rng = classes.model.flat, np.random.default_rng(seed)
        for chosen in rng.integers(-(seed % 5 == 0), rng.integers(1, classes.count + 1, (40, 1)), (40, classes.n)):
            vector = np.clip(0, flat.lower, flat.upper)
            vector[classes.choice.columns(flat)[chosen >= 0, chosen[chosen >= 0]]] = 1
            point, cost = flat.completed(vector), ClassByClass(classes).cost(chosen)
            assert (cost is None) == bool(flat.fault(point)), (seed, chosen)
            if cost is not None:
                whole = flat.objective.declared(flat.objective.at(point))
                assert classes.probe.objective.declared(cost) == pytest.approx(whole), (seed, chosen)
            outcomes[cost is None] += 1
    assert min(outcomes[True], outcomes[False]) > 100


@pytest.mark.parametrize("seed", sampled(range(0, 36, 3)))
def test_ties_and_listings_agree_with_brute_force(seed):
    source, graph = case(seed, small=True)
    second = "Sum(weight[v] * has(v, 0) for v in V)" if "has" in source[3] else "Sum(length[e] * y[e] for e in E[:2])"
    source = [*source[:-1], source[-1].replace("pass", "m.minimize(0)"), f"m.then_maximize({second})"]
    goals = [[sign * value for sign, value in one.goals] for one in oracle.solutions(source, graph)]
    result = chromip.solve(oracle.declaration(source), graph, threads=1, searches=["first-answer"])
    assert (result.status == "infeasible") == (not goals)
    if goals:
        assert (abs(result.objective), -result.stats["tie_break"]["objective"]) == pytest.approx(
            (abs(min(goals)[0]), min(goals)[1])
        )
        listed = chromip.solutions(oracle.declaration(source), graph, threads=1)
        has_classes = "coloring" in "".join(source)
        assert listed.complete and (
            1 <= len(listed) <= goals.count(min(goals)) if has_classes else len(listed) >= goals.count(min(goals))
        )


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:])
    print(dict(check(range(first, first + count))))
