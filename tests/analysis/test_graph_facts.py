"""Each fact about graph constraints, and its near misses."""

import networkx as nx
import numpy as np
import pytest

from chromip.analysis.classes.connected_sets import connected_sets
from chromip.analysis.classes.tied_edges import tied_edges
from chromip.analysis.obstacle import held
from chromip.analysis.subgraphs.degree_limits import degree_limits
from chromip.analysis.subgraphs.even_degrees import has_two_or_none
from chromip.analysis.subgraphs.graph_blocks import graph_blocks
from chromip.analysis.subgraphs.groups import groups
from chromip.analysis.subgraphs.idle_leaves import idle_vertices
from chromip.analysis.subgraphs.joining_costs import joining, joining_bound
from chromip.analysis.subgraphs.spanning import spanning_forests
from chromip.analysis.subgraphs.subgraphs import subgraphs
from chromip.analysis.subgraphs.trees import tree
from chromip.core.arrays import mask, sparse
from tests.facts import facts_of, rule

CHOICES = 'y, z = m.binary("y", E), m.binary("z", V); degree = lambda v: Sum(y[e] for e in m.incident(v))'
NET, ENDS = 'm.connected("net", y, z)', rule("(z[v] == 1 for v in V[1:4])")
CHEAPEST = "m.minimize(Sum(length[e] * y[e] for e in E))"


def first_structure(*lines, graph=None):
    flat = facts_of(CHOICES, *lines, graph=graph).probe
    return flat, flat.statement.structures[0]


@pytest.mark.parametrize(
    ("lines", "is_a_tree", "idle"),
    [
        ([ENDS, CHEAPEST], True, [0, 4, 5, 6]),
        ([CHEAPEST], True, [*range(7)]),
        ([ENDS, CHEAPEST, rule("z[0] + z[4] >= 1")], True, [5, 6]),
        ([ENDS, "m.minimize(Sum(y[e] for e in E) - Sum(z[v] for v in V[5:]))"], True, [0, 4]),
        ([ENDS, "m.minimize(Sum((length[e] - 2) * y[e] for e in E))"], False, []),
        ([ENDS, CHEAPEST, rule("degree(0) >= 2")], False, []),
        ([ENDS, CHEAPEST, rule("degree(0) != 1")], False, []),
        ([ENDS, CHEAPEST, rule("degree(0) >= 2"), 'm.acyclic("tree", y)'], True, []),
    ],
)
def test_a_tree_and_its_idle_vertices(lines, is_a_tree, idle):
    own = first_structure(NET, *lines)
    assert (held(tree(*own)) is not None) == is_a_tree
    assert np.flatnonzero(idle_vertices(*own)[0]).tolist() == idle


@pytest.mark.parametrize(
    ("lines", "holds"),
    [
        (['m.connected("net", y)', 'm.acyclic("tree", y)'], True),
        (['m.acyclic("tree", y)', rule("Sum(y[e] for e in E) >= 6")], True),
        (['m.acyclic("tree", y)', rule("Sum(y[e] for e in E) >= 5")], False),
        (['m.connected("net", y)', "m.maximize(Sum(y[e] for e in E))"], False),
        ([NET, ENDS, CHEAPEST], False),
    ],
)
def test_a_spanning_tree(lines, holds):
    assert (held(spanning_forests(first_structure(*lines)[0])) is not None) == holds


@pytest.mark.parametrize(
    ("edges", "holds"),
    [("y", True), ("lambda e: 1 - y[e]", False), ("lambda e: z[e[0]]", False), ("lambda e: 1", False)],
)
def test_plain_subgraphs(edges, holds):
    assert (held(subgraphs(*first_structure(f'm.connected("net", {edges}, z)'))) is not None) == holds


@pytest.mark.parametrize(
    ("row", "found"),
    [
        ("z[1] + 2 * z[4] >= 1", [[1, 4]]),
        ("z[1] + z[4] == 1", [[1, 4]]),
        ("z[1] + z[4] >= 0", []),
        ("z[1] + z[4] <= 1", []),
        ("z[1] + z[4] >= z[2]", []),
        ("z[1] + z[4] + y[0, 1] >= 1", []),
        ("z[0] + z[4] >= 1", []),
    ],
)
def test_groups(row, found):
    flat, structure = first_structure(NET, rule("z[0] == 1"), rule(row), CHEAPEST)
    assert [one.tolist() for one in groups(flat, subgraphs(flat, structure))] == found


@pytest.mark.parametrize(
    ("row", "limit"),
    [
        ("degree(0) <= 2", 2),
        ("degree(0) <= 5 - 2 * z[0]", 3),
        ("z[0].implies(degree(0) <= 2)", 2),
        ("z[1].implies(degree(0) <= 2)", 6),
        ("(~z[0]).implies(degree(0) <= 2)", 6),
        ("degree(0) <= 1 + 3 * z[1]", 4),
        ("degree(0) - y[0, 1] <= 2", 6),
        ("degree(0) >= 2", 6),
    ],
)
def test_a_degree_limit(row, limit):
    facts = facts_of(CHOICES, NET, rule(row), CHEAPEST)
    found, program = subgraphs(facts.probe, facts.probe.statement.structures[0]), facts.model.compile(False)
    is_at_the_hub = (found.structure.ends == 0).any(axis=1)
    star = sparse(mask(program.width, found.links[0, is_at_the_hub])[None] * 1.0)
    assert degree_limits(program, star, found.vertices[0, :1]).tolist() == [limit]


def test_joining_costs():
    own = joining(*first_structure(NET, rule("(z[v] == 1 for v in [0, 3])"), CHEAPEST, graph=nx.path_graph(5)))
    assert joining_bound(own).bound == pytest.approx(2 + 4 + 2)
    assert held(joining(*first_structure(NET, rule("z[0] == 1"), CHEAPEST))) is None
    assert held(joining(*first_structure(NET, ENDS, "m.maximize(Sum(y[e] for e in E))"))) is None


@pytest.mark.parametrize(("gains", "best"), [([5, -1, -2, 4, -9], 6), ([5, -4, -2, 4, -9], 5), ([1, -9, 3, -1, 2], 4)])
def test_the_bound_for_prizes_is_exact_on_these_paths(gains, best):
    goal = f"m.maximize(Sum({gains}[v] * z[v] for v in range(5)))"
    own = joining(*first_structure('m.connected("net", vertices=z)', goal, graph=nx.path_graph(5)))
    assert joining_bound(own).bound == pytest.approx(-best)


@pytest.mark.parametrize(
    ("constraint", "graph", "blocks"),
    [
        ('m.acyclic("own", y)', nx.barbell_graph(3, 0), 2),
        ('m.acyclic("own", vertices=z)', nx.barbell_graph(3, 0), 2),
        ('m.connected("own", y)', nx.barbell_graph(3, 0), 3),
        ('m.connected("own", y)', nx.disjoint_union(nx.cycle_graph(3), nx.cycle_graph(3)), 2),
        ('m.connected("own", y, z)', nx.barbell_graph(3, 0), None),
        ('m.connected("own", vertices=z)', nx.barbell_graph(3, 0), None),
        ('m.connected("own", y, z); m.require("root", z[1] == 1)', nx.barbell_graph(3, 0), 3),
        ('m.connected("own", y, z); m.require("root", z[1] == 1)', nx.lollipop_graph(5, 1), None),
        ('m.acyclic("own", lambda e: 1 - y[e])', nx.barbell_graph(3, 0), None),
    ],
)
def test_a_constraint_by_blocks(constraint, graph, blocks):
    found = held(graph_blocks(*first_structure(constraint, graph=graph)))
    assert (found and len(found.members)) == blocks


@pytest.mark.parametrize(
    ("rows", "required"),
    [
        (["z[0] == 1"], [0]),
        (["z[0] == 1", "z[5] == 1"], [0, 2, 3, 5]),
        (["z[0] == 1", "z[3] + z[4] >= 1"], [0, 2, 3]),
        (["z[0] == 1", "z[2] + z[4] >= 1"], [0, 2]),
        (["z[0] == 1", "z[1] + z[4] >= 1"], [0]),
        (["z[0] | z[1]", "Any(z[v] for v in V[4:])"], [2, 3]),
        (["z[0] | z[1]", "z[4] + z[5] + y[0, 1] >= 1"], None),
        (["z[0] | z[1]", "z[4] + z[5] >= z[3]"], None),
        (["z[0] | z[4]", "z[1] | z[5]"], None),
    ],
)
def test_a_connected_subgraph_passes_the_cut_vertices_between_what_it_needs(rows, required):
    lines = 'm.connected("own", vertices=z)', *map(rule, rows)
    found = held(graph_blocks(*first_structure(*lines, graph=nx.barbell_graph(3, 0))))
    assert (found and found.anchors[0].required.nonzero()[0].tolist()) == required


@pytest.mark.parametrize(
    ("row", "holds"),
    [
        ("degree(v) == 2 * z[v]", True),
        ("(degree(v) == 0) | (degree(v) == 2)", True),
        ("degree(v) <= 2 * z[v]", False),
        ("degree(v) == 2 + z[v]", False),
        ("(degree(v) == 0) | (degree(v) >= 2)", False),
        ("Sum(length[e] * y[e] for e in m.incident(v)) == 2 * z[v]", False),
    ],
)
def test_two_edges_or_none(row, holds):
    facts = facts_of(CHOICES, rule(f"({row} for v in V)"))
    flat, is_across = facts.probe, np.zeros(facts.probe.rows.size, bool)
    assert has_two_or_none(flat, facts.model.graph, flat.layout.columns(facts.model["y"]), is_across) == holds


PARTS = 'c = m.coloring("c", V); K = c.classes; has = lambda v, k: c[v] == k'
WITHIN, FOREST = rule("(y[u, v] <= (c[u] == c[v]) for u, v in E)"), 'm.acyclic("trees", y)'
ROOM, MOST_EDGES = "(Sum(y[e] * has(e[0], k) for e in E) <= 2 for k in K)", "m.maximize(Sum(y[e] for e in E))"


@pytest.mark.parametrize(("edges", "holds"), [("E", True), ("E[1:]", False)])
def test_edges_that_keep_within_a_class(edges, holds):
    facts = facts_of(PARTS, CHOICES, rule(f"(y[u, v] <= (c[u] == c[v]) for u, v in {edges})"))
    assert (held(tied_edges(facts.model, facts.classes.choice, facts.probe)) is not None) == holds


@pytest.mark.parametrize(
    ("lines", "fewest"),
    [
        ([WITHIN, FOREST, rule(ROOM), MOST_EDGES], 3),
        ([FOREST, rule(ROOM), MOST_EDGES], None),
        ([WITHIN, FOREST, MOST_EDGES], None),
        ([WITHIN, 'm.connected("net", y)', rule(ROOM), MOST_EDGES], None),
        ([WITHIN, FOREST, rule(ROOM.replace("e[0]", "1")), MOST_EDGES], 1),
        ([WITHIN, FOREST, rule(ROOM.replace("in K", "in K[1:]")), MOST_EDGES], None),
        (
            [
                WITHIN,
                'm.connected("own", lambda e, k: y[e] * has(e[0], k), has, each=K)',
                rule(ROOM),
                "m.minimize(c.count)",
            ],
            3,
        ),
    ],
)
def test_pieces_of_limited_room(lines, fewest):
    found = held(facts_of(PARTS, CHOICES, *lines).pieces)
    assert (found and found.fewest) == fewest


@pytest.mark.parametrize(
    ("more", "holds"),
    [
        ('m.connected("own", vertices=has, each=K)', True),
        ('m.connected("own", vertices=has, each=K[1:])', False),
        ('m.connected("own", vertices=lambda v, k: ~has(v, k), each=K)', False),
        ('m.connected("own", vertices=has, each=K); m.require("many", c.count >= 3)', False),
    ],
)
def test_connected_sets(more, holds):
    assert (held(connected_sets(facts_of(PARTS, more, "m.minimize(c.count)").classes)) is not None) == holds


PATH, LONGEST = 'a = m.binary("a", m.arcs); m.path("way", a)', "m.maximize(Sum(a[b] for b in m.arcs))"


@pytest.mark.parametrize(
    ("lines", "turns"),
    [
        ([LONGEST], 6),
        ([LONGEST, rule("a[0, 1] + a[1, 2] <= 1")], 5),
        ([LONGEST, rule("a[0, 1] + a[1, 2] <= 1 + a[2, 1]")], 6),
        (["m.maximize(Sum(length[b[2]] * a[b] for b in m.arcs))"], None),
        (["m.minimize(Sum(a[b] for b in m.arcs))"], None),
    ],
)
def test_the_turns_of_a_path(lines, turns):
    found = held(facts_of(PATH, *lines, graph=nx.path_graph(3)).turns)
    assert (found and found.follows.sum()) == turns
