"""What a declaration means: it is run as ordinary Python on every assignment. Nothing here comes from chromip."""

import itertools
from fractions import Fraction

import networkx as nx

import chromip


class Number(Fraction):
    """An exact number with the language's logic."""

    def implies(self, other):
        return Number(not self or bool(other))

    def __invert__(self):
        return Number(not self)

    __hash__ = Fraction.__hash__


def _exact(value):
    return Fraction(str(value)) if isinstance(value, float) else Fraction(*value.as_integer_ratio())


OPERATIONS = {
    "add": lambda a, b: a + b, "sub": lambda a, b: a - b, "mul": lambda a, b: a * b, "and": lambda a, b: bool(a and b),
    "or": lambda a, b: bool(a or b), "xor": lambda a, b: bool(a) != bool(b), "lt": lambda a, b: a < b,
    "le": lambda a, b: a <= b, "gt": lambda a, b: a > b, "ge": lambda a, b: a >= b, "eq": lambda a, b: a == b,
    "ne": lambda a, b: a != b,
}  # fmt: skip


def _operator(operation):
    return lambda a, b: NotImplemented if isinstance(b, NoClass) else Number(operation(_exact(a), _exact(b)))


for name, operation in OPERATIONS.items():
    setattr(Number, f"__{name}__", _operator(operation))
    setattr(Number, f"__r{name}__", _operator(lambda a, b, f=operation: f(b, a)))
Number.__abs__, Number.__neg__ = (lambda a: a * (-1 if a < 0 else 1)), lambda a: a * -1


def _listed(terms):
    return list(terms[0] if len(terms) == 1 else terms)


PLAIN = {
    "Sum": lambda terms: sum(terms, Number(0)),
    "Max": lambda *terms, default=0: Number(0) + max(_listed(terms), default=default),
    "Min": lambda *terms, default=0: Number(0) + min(_listed(terms), default=default),
    "Any": lambda *terms: Number(any(_listed(terms))),
    "All": lambda *terms: Number(all(_listed(terms))),
    "AllDifferent": lambda *terms: Number(not any(a == b for a, b in itertools.combinations(_listed(terms), 2))),
}


class Set(list):
    def where(self, condition):
        return Set(filter(condition, self))


class NoClass:
    def __eq__(self, other):
        return Number(0)

    def __ne__(self, other):
        return Number(1)


class Colors(dict):
    def colored(self, item):
        return Number(not isinstance(self[item], NoClass))

    @property
    def count(self):
        return Number(len({int(one) for one in self.values() if not isinstance(one, NoClass)}))


def _chosen(choice, element, copy):
    return choice(element, *copy) if callable(choice) else choice[(element, *copy) if copy else element]


class Broken(Exception):
    pass


class Valued:
    """A model whose variables have values. `choose(options)` gives each of them in turn."""

    def __init__(self, graph, choose, strict=True):
        self.graph, self.choose, self.strict = graph, choose, strict
        self.vertices, self.edges, self.goals, self.values = Set(graph), Set(graph.edges), [], {}
        self.degree = dict(graph.degree)

    def neighbors(self, v):
        return Set(self.graph[v])

    def range(self, name, *ends):
        return Set(range(*ends))

    def vertex_data(self, name):
        return {v: Number(_exact(value)) for v, value in self.graph.nodes(data=name)}

    def binary(self, name, *sets):
        return self.integer(name, *sets, upper=1)

    def integer(self, name, *sets, lower=0, upper):
        keys = sets[0] if len(sets) == 1 else itertools.product(*sets)
        self.values[name] = {key: Number(self.choose(range(lower, upper + 1))) for key in keys}
        return self.values[name]

    def coloring(self, name, items, classes=None, partial=False, preset=None):
        classes = Set(range(max(len(items), 1) if classes is None else classes))
        options = {v: [preset[v]] if v in (preset or {}) else classes + [None] * partial for v in items}
        colors = Colors({v: NoClass() if (k := self.choose(options[v])) is None else Number(k) for v in items})
        colors.classes, self.values[name] = classes, colors
        return colors

    def require(self, name, rows):
        if not (rows if isinstance(rows, Number | bool) else all(rows)) and self.strict:
            raise Broken

    def incident(self, v):
        return Set(e for e in self.edges if v in e)

    @property
    def arcs(self):
        return Set([*self.edges, *(e[::-1] for e in self.edges)])

    def edge_data(self, name):
        return {(u, v): Number(_exact(value)) for u, v, value in self.graph.edges(data=name)}

    def _copies(self, each, edges, vertices):
        """Each copy's chosen subgraph; None for one with an edge at a vertex that is not chosen."""
        for k in [()] if each is None else itertools.product(*each) if isinstance(each, tuple) else zip(each):
            graph = self.graph.subgraph(v for v in self.graph if vertices is None or _chosen(vertices, v, k)).copy()
            if edges is not None:
                kept = [e for e in self.edges if _chosen(edges, e, k)]
                fits = all(graph.has_edge(*e) for e in kept)
                graph.remove_edges_from(set(self.edges) - set(kept))
            yield graph if edges is None or fits else None

    def connected(self, name, edges=None, vertices=None, each=None):
        pieces = self._copies(each, edges, vertices)
        self.require(name, (piece is not None and nx.number_connected_components(piece) <= 1 for piece in pieces))

    def acyclic(self, name, chosen=None, vertices=None, each=None):
        self.require(name, (not nx.cycle_basis(piece) for piece in self._copies(each, chosen, vertices)))

    def path(self, name, arcs):
        path = nx.DiGraph(a for a in self.arcs if arcs[a])
        self.require(name, not path or (nx.is_arborescence(path) and max(d for _, d in path.out_degree) == 1))

    def minimize(self, objective, sign=1):
        self.goals.append((sign, Fraction(*(Number(0) + objective).as_integer_ratio())))

    def maximize(self, objective):
        self.minimize(objective, -1)

    then_minimize, then_maximize = minimize, maximize


def declaration(source, functions=None):
    """The function that a text defines, with chromip's functions or with these."""
    namespace = {"itertools": itertools, **(functions or {name: getattr(chromip, name) for name in PLAIN})}
    exec(compile("def declared(m):\n" + "".join(f"    {line}\n" for line in source), "<model>", "exec"), namespace)
    return namespace["declared"]


def solutions(source, graph):
    """Each assignment that meets the declaration, as the model that holds it."""
    declared, choices = declaration(source, PLAIN), []
    declared(Valued(graph, lambda options: choices.append(list(options)) or options[0], strict=False))
    for values in itertools.product(*choices):
        rest = iter(values)
        model = Valued(graph, lambda _: next(rest))
        try:
            declared(model)
            yield model
        except Broken:
            continue


def best(source, graph):
    """The optimum of the first objective, or None if nothing meets the declaration."""
    goals = [model.goals[0] if model.goals else (1, 0) for model in solutions(source, graph)]
    return float(min(goals, key=lambda goal: goal[0] * goal[1])[1]) if goals else None
