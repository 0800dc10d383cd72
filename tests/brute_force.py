"""Each problem's optimum by plain enumeration, sharing no code with the package."""

from functools import cache
from itertools import combinations, count, pairwise, permutations, product

import networkx as nx


def partitions(items, valid=lambda block: True):
    """All partitions whose blocks are valid."""
    if not items:
        yield []
        return
    first, *rest = items
    for size in range(len(rest) + 1):
        for others in combinations(rest, size):
            if valid(block := frozenset([first, *others])):
                yield from ([block, *more] for more in partitions([v for v in rest if v not in block], valid))


def colorings(graph):
    return partitions(
        list(graph), cache(lambda block: not any(graph.has_edge(*pair) for pair in combinations(block, 2)))
    )


def chromatic_number(graph):
    return min(map(len, colorings(graph)))


def chromatic_sum(graph):
    sizes = (sorted(map(len, classes), reverse=True) for classes in colorings(graph))
    return min(sum(i * size for i, size in enumerate(each, 1)) for each in sizes)


def is_colorful(graph, block):
    return len({graph.nodes[v]["color"] for v in block}) == len(block) and nx.is_connected(graph.subgraph(block))


def colorful_optimum(problem, graph, weight=None):
    if problem == "largest-colorful":
        blocks = (block for size in range(1, len(graph) + 1) for block in combinations(graph, size))
        return max((len(block) for block in blocks if is_colorful(graph, block)), default=0)
    every = partitions(list(graph), cache(lambda block: is_colorful(graph, block)))
    if problem == "colorful-components":
        return min(map(len, every))
    if problem == "colorful-closure":
        return max(sum(len(block) * (len(block) - 1) // 2 for block in blocks) for blocks in every)
    inside = cache(lambda block: graph.subgraph(block).size(weight))
    return graph.size(weight) - max(sum(map(inside, blocks)) for blocks in every)


def colors_of(graph, u, v):
    color = graph[u][v]["color"]
    return color if isinstance(color, list) else [color]


def longest_ordered_path(graph, pattern=None, transitions=None, source=None):
    def obeys(colors):
        if transitions is not None:
            return all(after in transitions.get(before, ()) for before, after in pairwise(colors))
        return any(
            all(c == pattern[(shift + i) % len(pattern)] for i, c in enumerate(colors)) for shift in range(len(pattern))
        )

    def longest(path, colors):
        steps = [(v, c) for v in graph[path[-1]] if v not in path for c in colors_of(graph, path[-1], v)]
        return max([len(colors), *(longest([*path, v], [*colors, c]) for v, c in steps if obeys([*colors, c]))])

    return max((longest([v], []) for v in (graph if source is None else [source])), default=0)


def spanning_forests(graph):
    size = len(graph) - nx.number_connected_components(graph)
    for edges in combinations(graph.edges, size):
        sets = nx.utils.UnionFind()
        if all(sets[u] != sets[v] and not sets.union(u, v) for u, v in edges):
            yield edges


def fewest_branch_vertices(graph, d=2):
    return min(sum(sum(v in edge for edge in edges) > d for v in graph) for edges in spanning_forests(graph))


def can_be_rainbow(graph, edges):
    return any(len(set(colors)) == len(colors) for colors in product(*(colors_of(graph, *edge) for edge in edges)))


def fewest_rainbow_cycles(graph, single_cost=1):
    def is_cycle(block):
        first, *rest = block
        tours = (list(zip([first, *order], [*order, first])) for order in permutations(rest))
        return len(block) > 2 and any(
            all(graph.has_edge(*e) for e in tour) and can_be_rainbow(graph, tour) for tour in tours
        )

    every = partitions(list(graph), cache(lambda block: len(block) == 1 or is_cycle(block)))
    return min(sum(single_cost if len(block) == 1 else 1 for block in blocks) for blocks in every)


def fewest_rainbow_trees(graph):
    def is_tree(block):
        inside = graph.subgraph(block)
        return nx.is_connected(inside) and any(can_be_rainbow(graph, edges) for edges in spanning_forests(inside))

    return min(map(len, partitions(list(graph), cache(is_tree))))


def equitable(graph, k=None):
    even = (classes for classes in colorings(graph) if all(len(a) - len(b) <= 1 for a in classes for b in classes))
    return min((len(classes) for classes in even if k in (None, len(classes))), default=None)


def list_chromatic(graph):
    named = {color for _, allowed in graph.nodes(data="allowed") for color in allowed or ()}
    every = (
        dict(zip(graph, colors)) for colors in product(*(a for _, a in graph.nodes(data="allowed", default=named)))
    )
    return min((len(set(c.values())) for c in every if all(c[u] != c[v] for u, v in graph.edges)), default=None)


def total_graph(graph):
    total = nx.union(nx.Graph(graph.edges), nx.line_graph(graph))
    total.add_nodes_from(graph)
    total.add_edges_from((edge, v) for edge in nx.line_graph(graph) for v in edge)
    return total


def bandwidth(graph):
    def extends(color, rest, most):
        if not rest:
            return True
        v = rest[0]
        fitting = (
            c for c in range(most) if all(abs(c - color[u]) >= graph[u][v]["weight"] for u in graph[v] if u in color)
        )
        return any(extends(color | {v: c}, rest[1:], most) for c in fitting)

    return next(most for most in count() if extends({}, list(graph), most))


def heaviest_colorable(graph, k):
    choices = ([None, *allowed] for _, allowed in graph.nodes(data="allowed", default=range(k)))
    every = (dict(zip(graph, colors)) for colors in product(*choices) if len(set(colors) - {None}) <= k)
    proper = (c for c in every if all(c[u] is None or c[u] != c[v] for u, v in graph.edges))
    return max(sum(graph.nodes[v]["weight"] for v in graph if c[v] is not None) for c in proper)


def weighted_chromatic(graph):
    return min(sum(max(graph.nodes[v]["weight"] for v in block) for block in classes) for classes in colorings(graph))


def with_pairs_of_classes(graph, valid):
    """The fewest colors such that each component of any two classes is valid."""

    def holds(both):
        return all(valid(graph.subgraph(piece)) for piece in nx.connected_components(graph.subgraph(both)))

    return min(len(classes) for classes in colorings(graph) if all(holds(a | b) for a, b in combinations(classes, 2)))


def star_chromatic(graph):
    return with_pairs_of_classes(graph, lambda piece: nx.is_tree(piece) and nx.diameter(piece) <= 2)


def extended_precoloring(graph):
    def presets(block):
        return {graph.nodes[v]["color"] for v in block if "color" in graph.nodes[v]}

    fitting = (classes for classes in colorings(graph) if sum(map(len, map(presets, classes))) == len(presets(graph)))
    return min((len(classes) for classes in fitting if all(len(presets(block)) < 2 for block in classes)), default=None)


def multichromatic(graph):
    copies = nx.Graph()
    for v, data in graph.nodes(data=True):
        copies.add_nodes_from(own := [(v, i) for i in range(data["weight"])])
        copies.add_edges_from(combinations(own, 2), weight=data.get("gap", 1))
    copies.add_edges_from((a, b, graph[a[0]][b[0]]) for a, b in combinations(copies, 2) if graph.has_edge(a[0], b[0]))
    return bandwidth(copies)


def fewest_conflicts(graph, k):
    every = (dict(zip(graph, colors)) for colors in product(range(k), repeat=len(graph)))
    return min(sum(weight for u, v, weight in graph.edges(data="weight") if c[u] == c[v]) for c in every)


def fewest_labels(graph):
    choices = (
        colors for edges in spanning_forests(graph) for colors in product(*(colors_of(graph, *e) for e in edges))
    )
    return min(len(set(colors)) for colors in choices)
