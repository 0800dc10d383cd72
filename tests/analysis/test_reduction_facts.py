"""Factors, levels, tables and the reductions that rest on them; each with its near misses."""

import itertools

import networkx as nx
import numpy as np
import pytest

from chromip.analysis.factors.cut_items import NONE, part_tree
from chromip.analysis.factors.placeable import placeable
from chromip.analysis.factors.tables import tables, work
from chromip.analysis.factors.tied_items import merged
from chromip.analysis.factors.twins import agreement, twins
from chromip.analysis.obstacle import held
from chromip.core.budget import Budget
from chromip.core.tables import Table
from chromip.engine.context import Context
from chromip.methods.factors.reducing.eliminating import eliminated
from tests.derive.grammar import local_case
from tests.facts import board_for, facts_of, rule

COLORS = 'c = m.coloring("c", V, 3); K = c.classes'
CLASHES = "m.minimize(Sum(c[u] == c[v] for u, v in E))"
APART = nx.disjoint_union_all([nx.complete_graph(9)] * 3)
DIFFER = np.where(np.eye(3), np.inf, 0)


def parts_of(*lines, graph=APART):
    facts = facts_of(COLORS, *lines, graph=graph)
    factors = facts.factoring_of(facts.flat()).outline
    cut = part_tree(factors.scopes, factors.items.size > 0).cut
    return int((cut == NONE).sum()), int((cut != NONE).sum())


@pytest.mark.parametrize(
    ("lines", "components"),
    [
        ([CLASHES], 3),
        (["m.minimize(c.count)", rule("(c[u] != c[v] for u, v in E)")], 3),
        (["m.minimize(Max(Sum(c[u] == c[v] for u in m.neighbors(v)) for v in V))"], 3),
        ([CLASHES, rule("(c[v] == 1 for v in V if v == 0)")], 3),
        ([CLASHES, rule("(c[v] <= len(V) // 20 for v in V)")], 3),
        ([CLASHES, rule("c[0] != c[9]")], 2),
        ([CLASHES, rule("Sum(weight[v] * c[v] for v in V) <= 40")], 1),
        ([CLASHES, rule("(Sum(c[v] == k for v in V) <= 10 for k in K)")], 1),
        ([CLASHES, rule("Sum(c[v] == 2 for v in V) <= 4")], 1),
        ([CLASHES, rule("c.count <= 2")], 1),
        (["m.minimize(abs(Sum(c[u] == c[v] for u, v in E) - 30))"], 1),
    ],
)
def test_components(lines, components):
    assert parts_of(*lines)[0] == components


def test_articulation_points_and_bridges():
    assert parts_of(CLASHES, graph=nx.windmill_graph(3, 9)) == (1, 2)
    assert parts_of(CLASHES, graph=nx.barbell_graph(9, 0)) == (1, 1)
    assert parts_of(CLASHES, rule("c[0] != c[17]"), graph=nx.barbell_graph(9, 0)) == (1, 0)


@pytest.mark.parametrize(
    ("lines", "hubs"),
    [
        (["m.minimize(c.count)"], 3),
        (["m.minimize(Sum(Sum(c[v] == k for v in V) > 0 for k in K))"], 3),
        (["m.maximize(c.count)"], 0),
        (["m.minimize(Sum((1 + k) * Any(c[v] == k for v in V) for k in K))"], 0),
        (["m.minimize(c.count)", rule("c[0] != 0")], 0),
        (["m.minimize(Max(c[v] for v in V))"], 1),
        (["m.maximize(Max(c[v] for v in V))"], 0),
        (['t = m.integer("t")', rule("(c[v] <= t for v in V)"), "m.minimize(t)"], 1),
        (['t = m.integer("t")', rule("(c[v] <= t for v in V)"), rule("t <= c[0] + 1"), "m.minimize(t)"], 0),
        (['t = m.continuous("t")', rule("(c[v] <= t for v in V)"), "m.minimize(t)"], 0),
    ],
)
def test_levels(lines, hubs):
    facts = facts_of(COLORS, *lines)
    assert len(facts.factoring_of(facts.flat()).levels.hubs) == hubs


def test_tables_say_what_the_model_does():
    outcomes = set()
    for seed in range(60):
        facts = Context(board_for(*local_case(seed))).facts
        factoring, rng = held(facts.factoring_of(facts.flat())), np.random.default_rng(seed)
        factors = factoring.at(0) if factoring and not len(factoring.levels.hubs) else None
        if not factors or np.isinf(work(factors)).any():
            continue
        found, flat = tables(factors, np.ones(factors.forms.size, bool)), factors.flat
        for options in rng.integers(factors.items.size, size=(20, factors.items.n)):
            point = flat.completed(factors.vector(options))
            total = factors.constant + sum(costs[tuple(options[list(scope)])] for scope, costs in found)
            assert total == pytest.approx(np.inf if flat.fault(point) else flat.objective.at(point)), seed
            outcomes.add(total == np.inf)
    assert outcomes == {True, False}


def taken(graph, costs=DIFFER, more=()):
    own = [Table(tuple(sorted(ends)), costs) for ends in graph.edges]
    return [(one.item, one.is_dominated) for one in placeable([*own, *more], np.arange(len(graph)) == 0)]


def test_low_degree():
    assert taken(nx.complete_graph(3)) == taken(nx.complete_graph(3), np.eye(3)) == [(0, False)]
    assert taken(nx.complete_graph(4)) == []
    assert taken(nx.complete_graph(3), more=[Table((0,), np.array([0, 0, 1]))]) == []
    assert taken(nx.complete_graph(3), np.where(abs(np.subtract.outer(range(3), range(3))) < 2, np.inf, 0)) == []


def test_a_dominated_item():
    twins = nx.complete_bipartite_graph(2, 4)
    assert taken(twins) == [(0, True)]
    assert taken(twins, np.eye(3)) == []
    assert taken(twins, more=[Table((0, 1), DIFFER)]) == []
    assert taken(twins, more=[Table((0,), np.array([0, 0, 1]))]) == []
    assert taken(nx.restricted_view(twins, [], [(1, 5)])) == []


def twins_in(graph, costs, more=()):
    return twins([*(Table(tuple(sorted(ends)), costs) for ends in graph.edges), *more], np.arange(len(graph)) < 2)


def test_twins():
    both, clash, lopsided = nx.complete_bipartite_graph(2, 3), np.eye(3), np.triu(np.ones((3, 3)), 1)
    assert twins_in(both, clash) == twins_in(both, clash, [Table((0, 1), 1 - clash)]) == [(0, 1)]
    assert twins_in(both, clash, [Table((0, 1), clash)]) == twins_in(both, clash, [Table((0, 1), lopsided)]) == []
    assert twins_in(both, clash, [Table((0,), np.array([0, 0, 1.0]))]) == []
    assert twins_in(nx.restricted_view(both, [], [(1, 4)]), clash) == []
    assert twins([Table((0, 1), lopsided), Table((1, 2), lopsided)], np.array([True, False, True])) == []


@pytest.mark.parametrize("seed", range(15))
def test_twins_that_agree_keep_the_optimum(seed):
    rng = np.random.default_rng(seed)
    kind, between = np.sort(rng.integers(3, size=5)), rng.choice([0, 0, 1, 3, np.inf], (3, 3, 3, 3))
    between[range(3), range(3)] = [(np.eye(3), 1 - np.eye(3), np.zeros((3, 3)))[i] for i in rng.permutation(3)]
    own = [Table((u, v), between[kind[u], kind[v]]) for u, v in itertools.combinations(range(5), 2)]
    pairs = twins(own, np.ones(5, bool))
    assert least_of([*own, *(agreement(pair, 3) for pair in pairs)]) == least_of(own)


def random_tables(rng):
    scopes = {tuple(sorted(rng.choice(5, rng.integers(1, 4), replace=False).tolist())) for _ in range(7)}
    costs = (rng.choice([0, 1, 2, 5, np.inf], [3] * len(scope), p=[0.3, 0.2, 0.2, 0.2, 0.1]) for scope in scopes)
    return [*map(Table, scopes, costs)]


def cost_of(own, options):
    return sum(costs[tuple(options[item] for item in scope)] for scope, costs in own)


def least_of(own):
    return min(cost_of(own, options) for options in itertools.product(range(3), repeat=5))


@pytest.mark.parametrize("seed", range(15))
def test_eliminating_and_merging_keep_the_optimum(seed):
    rng = np.random.default_rng(seed)
    own = random_tables(rng)
    read = [item for item in rng.permutation(5).tolist() if any(item in table.scope for table in own)]
    assert least_of(eliminated(own, read[:3], Budget())[1]) == least_of(own)
    own = [table for table in own if table.scope != (1, 3)] + [Table((1, 3), np.where(np.eye(3)[[1, 2, 2]], 0, np.inf))]
    network = merged(own)
    assert network.tied and least_of(network.tables) == least_of(own)
    options = rng.integers(3, size=5)
    assert cost_of(network.tables, options) == cost_of(own, network.lifted(options))


def test_an_item_with_two_options_left_is_not_tied():
    assert merged([Table((0, 1), DIFFER)]).tied == []
