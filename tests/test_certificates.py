import json
import random

import networkx as nx
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chromip
from chromip import Graph, checker
from chromip.backends.refuting import refutation
from chromip.checker.refutations import refutes_fewer_colors
from chromip.core.budget import Budget
from chromip.problems.coloring import proofs
from chromip.problems.coloring.mycielski import mycielski_tower, odd_cycle
from tests.graphs import examples


def colorable(graph, k, color=()):
    if len(color) == len(graph):
        return True
    vertices = list(graph)
    taken = {one for u, one in zip(vertices, color) if u in graph[vertices[len(color)]]}
    return any(colorable(graph, k, (*color, one)) for one in set(range(min(k, max(color, default=-1) + 2))) - taken)


def chromatic(graph):
    return next(k for k in range(len(graph) + 1) if colorable(graph, k))


def sets(graph):
    return [set(graph[v]) for v in range(len(graph))]


def drawn(rng, most=9):
    return nx.gnp_random_graph(rng.randint(2, most), rng.choice([0.3, 0.5, 0.7]), rng.randrange(10**6))


def tower(rng):
    graph = nx.mycielskian(drawn(rng, 5))
    graph.add_edges_from([rng.sample(sorted(graph), 2)] * rng.randint(0, 1))
    return graph


seeds = st.integers(0, 10**6).map(random.Random)


@given(seeds)
def test_weights_are_accepted_exactly_when_they_prove_the_bound(rng):
    graph = drawn(rng)
    weights = [rng.randint(1, 4) for _ in graph]
    heaviest = max(sum(weights[v] for v in members) for members in nx.find_cliques(nx.complement(graph)))
    for bound in range(2, 7):
        assert checker.outweighs_classes(sets(graph), bound, weights) == ((bound - 1) * heaviest < sum(weights))


@given(seeds)
def test_a_tower_is_accepted_and_no_change_makes_it_prove_too_much(rng):
    graph = rng.choice([drawn, tower])(rng)
    for find in (mycielski_tower, odd_cycle):
        found = find(Graph.of(graph, list(graph.edges)))
        image, levels = found.image.tolist(), list(found.levels)
        assert checker.holds_mycielskian(sets(graph), found.bound, image, levels)
        changed = graph.copy()
        changed.remove_edges_from(rng.sample(sorted(graph.edges), min(graph.size(), rng.randint(0, 2))))
        image += [rng.randint(-1, len(graph)) for _ in range(rng.randint(0, 3))]
        levels.insert(rng.randint(0, len(levels)), rng.randint(-1, 1))
        for steps in (found.levels, levels):
            assert not checker.holds_mycielskian(sets(changed), chromatic(changed) + 1, image, steps)


@examples(150)
@given(seeds)
def test_a_refutation_is_accepted_and_no_change_makes_it_prove_too_much(rng):
    graph = rng.choice([drawn, tower])(rng)
    graph.add_edge(0, 1)
    colors = chromatic(graph)
    assert refutation(checker.coloring_clauses(sets(graph), colors)) is None
    proof = refutation(checker.coloring_clauses(sets(graph), colors - 1))
    assert refutes_fewer_colors(sets(graph), colors, proof)
    words = proof.split()
    for _ in range(3):
        words.insert(rng.randrange(len(words)), rng.choice([b"0", b"d", b"-", b"%d" % rng.randint(-40, 40)]))
    graph.remove_edges_from(rng.sample(sorted(graph.edges), min(graph.size(), rng.randint(0, 3))))
    for text in (proof, b" ".join(words), b"", b"0"):
        assert not refutes_fewer_colors(sets(graph), chromatic(graph) + 1, text)


GRAPHS = {
    "clique": nx.lollipop_graph(4, 3),
    "mycielski": nx.mycielski_graph(5),
    "weights": nx.lexicographic_product(nx.cycle_graph(5), nx.complete_graph(9)),
    "refutation": nx.chvatal_graph(),
}


@pytest.mark.parametrize("kind", GRAPHS)
def test_each_kind_is_stored_checked_and_refused_for_another_graph(kind, tmp_path):
    graph, path = nx.relabel_nodes(GRAPHS[kind], lambda v: (f"v{v}", 1)), tmp_path / "proof"
    result = chromip.solve("coloring", graph, certificate=path, explain=True)
    assert result.stats["certificate"] == {"kind": kind, "bound": result.objective, "complete": True}
    stored = result.to_dict()
    assert chromip.verify(graph, stored, certificate=path) == result.objective
    assert chromip.solve("coloring", graph.subgraph(result.witness["vertices"])).objective == result.objective
    fewer = graph.copy()
    fewer.remove_edges_from(list(graph.subgraph(result.witness["vertices"]).edges))
    with pytest.raises(chromip.InvalidAnswer, match="does not prove"):
        chromip.verify(fewer, stored, certificate=path)
    whole = json.loads(path.read_text())
    for name in whole:
        for value in (None, 1.5, [], [[]], "x", result.objective + 1):
            path.write_text(json.dumps(whole | {name: value}))
            with pytest.raises((chromip.InvalidAnswer, chromip.InputError)):
                chromip.verify(graph, stored, certificate=path)


@examples(25)
@given(seeds, st.sampled_from(["coloring", "edge-coloring", "total-coloring", "distance-coloring"]))
def test_every_small_optimum_is_certified(tmp_path_factory, rng, problem):
    graph, path = nx.MultiGraph(drawn(rng, 7)), tmp_path_factory.mktemp("proofs") / "proof.json"
    graph.add_edges_from(list(graph.edges())[: rng.randint(0, 1)])
    result = chromip.solve(problem, graph, certificate=path)
    assert result.stats["certificate"]["bound"] == chromip.verify(graph, result, certificate=path)


def test_without_time_the_best_proof_at_hand_is_stored_and_said(tmp_path):
    assert proofs.find_proof(Graph.from_networkx(nx.chvatal_graph()), 4, Budget(0)).bound == 3
    graph, path = nx.chvatal_graph(), tmp_path / "proof"
    weak = chromip.solve("coloring", graph, k=2, certificate=path)
    claim = chromip.solve("coloring", graph).to_dict()
    with pytest.raises(chromip.InvalidAnswer, match="proves the bound 3, but the result states 4"):
        chromip.verify(graph, claim, certificate=path)
    claim["stats"]["certificate"] = weak.stats["certificate"] | {"complete": False}
    with pytest.warns(chromip.ChromipWarning, match="proves the bound 3"):
        chromip.verify(graph, claim, certificate=path)


def test_the_command_explains_certifies_and_draws_an_infeasible_run(command, tmp_path):
    nx.write_edgelist(nx.disjoint_union(nx.cycle_graph(5), nx.path_graph(4)), tmp_path / "g.txt", data=False)
    words = "solve coloring g.txt --k 2 --explain --certificate proof -o r.json --plot why.png"
    assert "These 5 need 3 colors: they hold a cycle of odd length." in command(*words.split()).stdout
    assert (tmp_path / "why.png").stat().st_size
    assert "proves the bound 3" in command("verify", "g.txt", "r.json", "--certificate", "proof").stdout
    nx.write_edgelist(nx.path_graph(9), tmp_path / "g.txt", data=False)
    assert command("verify", "g.txt", "r.json", "--certificate", "proof").returncode == 1


def test_other_problems_are_refused_before_they_are_solved(tmp_path):
    with pytest.raises(chromip.UnsupportedError, match="no certificates"):
        chromip.solve("sum-coloring", nx.path_graph(2), certificate=tmp_path / "proof")
