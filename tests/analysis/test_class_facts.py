"""Each fact about classes holds on one model, and fails on each model that misses one of its conditions."""

import networkx as nx
import numpy as np
import pytest

from chromip.analysis.classes.empty_sums import empty_classes_add_nothing
from chromip.analysis.forms import unreadable_definition
from chromip.analysis.obstacle import Obstacle, held
from chromip.dsl.expansion.frames import Palette
from chromip.dsl.syntax.scope import Item
from tests.facts import facts_of, rule

COLORING = 'c = m.coloring("c", V, 8); K = c.classes; size = lambda k: Sum(c[v] == k for v in V)'
BINARIES = 'K = m.range("K", 8); x = m.binary("x", V, K)'
PROPER, COUNT = rule("(c[u] != c[v] for u, v in E)"), "m.minimize(c.count)"
USED = 'y = m.binary("y", K); ' + rule("((c[v] == k) <= y[k] for v in V for k in K)")
PAID = "m.minimize(Sum(y[k] for k in K))"


def classes_of(*lines):
    return facts_of(COLORING, *lines).classes


@pytest.mark.parametrize(
    ("row", "single", "placed"),
    [
        ("Sum(x[v, k] for k in K) == 1", True, 7),
        ("Sum(x[v, k] for k in K) <= 1", True, 0),
        ("Sum(x[v, k] for k in K) >= 1", False, 7),
        ("Sum(3 * x[v, k] for k in K) <= 5", True, 0),
        ("Sum(3 * x[v, k] for k in K) <= 6", None, None),
        ("Sum(x[v, k] for k in K[1:]) == 1", None, None),
    ],
)
def test_placement(row, single, placed):
    classes = held(facts_of(BINARIES, rule(f"({row} for v in V)")).classes)
    assert (classes and (classes.placement.single, classes.placement.placed.sum())) == (
        None if single is None else (single, placed)
    )


@pytest.mark.parametrize(
    ("more", "largest_group"),
    [
        ("pass", 8),
        (rule("c[0] != 0"), 7),
        (rule("(size(k) <= 2 + k % 2 for k in K)"), 4),
        ("m.minimize(Sum(c[v] for v in V))", 0),
        ("m.minimize(c.count); m.then_minimize(size(0))", 7),
        ('d = m.coloring("d", K, 2, preset={3: 1})', 7),
        ('m.lazy("own", lambda point: [])', 0),
        ('m.connected("one", vertices=lambda v: c[v] == 0)', 7),
    ],
)
def test_symmetry(more, largest_group):
    assert len(classes_of(PROPER, more).interchangeable) == largest_group


@pytest.mark.parametrize(
    ("more", "named"),
    [
        (COUNT, 0),
        (rule("size(1) <= 2"), 2),
        (rule("(size(k) <= 1 + k for k in K)"), None),
        (rule("Sum(size(k) == 0 for k in K) <= 6"), None),
        ("m.minimize(Sum(c[v] for v in V))", None),
    ],
)
def test_a_small_probe(more, named):
    assert classes_of(PROPER, more).named == named


@pytest.mark.parametrize(("term", "holds"), [("size(k)", True), ("Max(size(k), 2) - 2", True), ("size(k) + 1", False)])
def test_empty_classes_add_nothing(term, holds):
    model = facts_of(COLORING, f"m.minimize(Sum({term} for k in K))").model
    items, palette = [Item((), model.statement.goals[0].expression)], Palette(model["c"].classes.domain, 2, 1)
    assert empty_classes_add_nothing(model.statement, items, palette, 10**6) == holds


@pytest.mark.parametrize(
    ("row", "pairs"),
    [
        ("(c[u] != c[v] for u, v in E)", 12),
        ("((c[u] == k) + (c[v] == k) <= 1 for u, v in E for k in K)", 12),
        ("((c[u] == k) + (c[v] == k) <= 1 + (k == 7) for u, v in E for k in K)", 0),
        ("(Sum(weight[v] * (c[v] == k) for v in V) <= 5 for k in K)", 1),
        ("(Sum(weight[v] * (c[v] == k) for v in V) <= 6 for k in K)", 0),
        ("(Sum(weight[v] * (c[v] == k) for v in V) - 4 * (c[0] == k) <= 5 for k in K)", 0),
    ],
)
def test_conflicts(row, pairs):
    assert classes_of(rule(row)).conflicts.m == pairs


@pytest.mark.parametrize(
    ("objective", "weights"),
    [
        (COUNT, [1] * 7),
        ("m.minimize(Sum(Max(weight[v] * (c[v] == k) for v in V) for k in K))", [1, 2, 3, 1, 2, 3, 1]),
        ("m.minimize(Sum(Any(c[v] == k for v in V) for k in K[1:]))", [0] * 7),
        (f"{USED}; m.minimize(-Sum(y[k] for k in K))", None),
        ("m.minimize(Max(size(k) for k in K))", None),
    ],
)
def test_what_a_class_costs(objective, weights):
    costs = held(classes_of(PROPER, objective).costs)
    assert (costs and costs.weights.tolist()) == weights


def test_a_better_answer_has_fewer_classes():
    classes = classes_of(PROPER, COUNT)
    assert [classes.most_classes(objective) for objective in (None, 5, 1)] == [7, 4, 0]
    assert classes.least_cost == 1


@pytest.mark.parametrize(
    ("lines", "is_free"),
    [
        ([USED, PAID], True),
        ([USED, PAID, rule("Sum(y[k] for k in K) >= 5")], False),
        ([USED, PAID, rule("(y[k] >= 1 for k in K)")], False),
        ([USED, "m.maximize(Sum(y[k] for k in K))"], False),
    ],
)
def test_an_idle_class(lines, is_free):
    assert (classes_of(PROPER, *lines).idle_class_is_bound_by is None) == is_free


@pytest.mark.parametrize(
    ("more", "has_links", "is_packing"),
    [
        ("pass", True, True),
        (rule("(size(k) <= 3 for k in K)"), True, True),
        (rule("(size(k) != 2 for k in K)"), True, False),
        (rule("(size(k) >= 1 for k in K)"), False, False),
        (rule("(size(k) <= size(j) + 1 for k in K for j in K)"), False, False),
        (rule("c[1] == c[3]"), False, False),
        (rule("size(0) <= 1"), False, False),
    ],
)
def test_links_and_packing(more, has_links, is_packing):
    classes = classes_of(PROPER, COUNT, more)
    assert (held(classes.links) is not None, classes.is_packing) == (has_links, is_packing)


@pytest.mark.parametrize(
    ("row", "is_set_aside"),
    [("size(k) <= size(k - 1)", True), ("size(k) <= size(k - 1) + 1", False), ("size(k) <= k", False)],
)
def test_an_ordering(row, is_set_aside):
    assert bool(classes_of(PROPER, COUNT, rule(f"({row} for k in K[1:])")).set_aside) == is_set_aside


@pytest.mark.parametrize(
    ("lines", "follow"),
    [
        ([USED, PAID], True),
        ([USED, "m.minimize(Max(y[k] for k in K))"], False),
        (['y = m.binary("y", K); z = m.binary("z", K)', rule("(size(k) <= 7 * (y[k] + z[k]) for k in K)"), PAID], True),
    ],
)
def test_followers(lines, follow):
    facts = facts_of(COLORING, *lines)
    columns = facts.probe.layout.columns(facts.model["y"])
    assert np.isin(columns, facts.decisions.dependents.columns).all() == follow


def test_an_unknown_kind_of_definition_blocks_the_facts():
    flat = facts_of(COLORING, PROPER, COUNT).probe
    assert unreadable_definition(flat) is None
    flat.definitions.append(object())
    assert isinstance(unreadable_definition(flat), Obstacle)


CLUSTERS, LIKES = 'c = m.coloring("c", V)', "m.maximize(Sum((length[u, v] - 2) * (c[u] == c[v]) for u, v in E))"


@pytest.mark.parametrize(
    ("lines", "holds"),
    [
        ([CLUSTERS, LIKES], True),
        ([CLUSTERS, "m.minimize(Sum((c[u] == k) * (c[v] == k) for u, v in E for k in c.classes))"], True),
        ([CLUSTERS, LIKES, rule("(Sum(c[u] == c[v] for u in m.neighbors(v)) <= 2 for v in V)")], True),
        (['c = m.coloring("c", V, 3)', LIKES], False),
        (['c = m.coloring("c", V, partial=True)', LIKES], False),
        ([CLUSTERS, LIKES, rule("c[0] != 0")], False),
        ([CLUSTERS, LIKES, rule("(Sum(c[v] == k for v in V) <= 3 for k in c.classes)")], False),
        ([CLUSTERS, LIKES, 'z = m.binary("z")'], False),
        ([CLUSTERS, COUNT], False),
    ],
)
def test_only_sharing_matters(lines, holds):
    assert (held(facts_of(*lines).sharing) is not None) == holds


@pytest.mark.parametrize(
    ("objective", "step"),
    [
        ("Sum(2 * c[v] for v in V)", 2),
        ("Sum((k + weight[v]) * (c[v] == k) for v in V for k in K)", 1),
        ("Sum(weight[v] * c[v] for v in V)", None),
        ("Sum(-c[v] for v in V)", None),
        ("Sum(c[v] for v in V) + c.count", "blocked"),
        ("Max(c[v] for v in V)", "blocked"),
    ],
)
def test_costs_by_the_number_of_the_class(objective, step):
    found = held(facts_of(COLORING, PROPER, f"m.minimize({objective})").numbered_costs)
    assert (found.step if found else "blocked") == step


PLACES, DIFFER = 'p = m.integer("p", V, upper=6)', rule("AllDifferent(p[v] for v in V)")
SPREAD = "m.maximize(Min(abs(p[u] - p[v]) for u, v in E))"


@pytest.mark.parametrize(
    ("lines", "holds"),
    [
        ([PLACES, DIFFER, SPREAD], True),
        (['p = m.coloring("p", V, 7)', rule("(p[u] != p[v] for u, v in m.pairs)"), SPREAD], True),
        (['p = m.coloring("p", V, [0, 1, 2, 3, 4, 5, 9])', DIFFER, SPREAD], False),
        ([PLACES, rule("AllDifferent(p[v] for v in V[1:])"), SPREAD], False),
        ([PLACES, DIFFER, "m.maximize(Min(abs(2 * p[u] - p[v]) for u, v in E))"], False),
        ([PLACES, DIFFER, "m.maximize(Sum(abs(p[u] - p[v]) for u, v in E))"], False),
        ([PLACES, DIFFER, SPREAD, rule("p[0] + p[1] <= 7")], False),
    ],
)
def test_a_permutation(lines, holds):
    assert (facts_of(*lines, graph=nx.cycle_graph(7)).no_permutation is None) == holds
