"""Other ways to tell a declaration. `published.py --retold NAME` applies one to every model of a suite."""

from functools import wraps

from chromip import Sum

ROOM = 10**7  # beyond any optimum here


def retelling(tell):
    """Makes a retelling of `tell(m, objective, sign)`, which is called in place of setting the objective."""

    def retell(declaration):
        @wraps(declaration)
        def retold(m, **parameters):
            goals, costs = [], []
            m.minimize, m.maximize = (lambda one: goals.append((one, 1))), (lambda one: goals.append((one, -1)))
            m.cost = lambda name, terms: costs.append(Sum(terms))
            declaration(m, **parameters)
            del m.minimize, m.maximize, m.cost
            objective, sign = goals[0] if goals else (sum(costs), 1)
            tell(m, objective, sign)

        return retold

    return retell


def set_goal(m, objective, sign):
    (m.minimize if sign > 0 else m.maximize)(objective)


def one_entry(m, place):
    """Whether the first variable takes its first option, at one of its items."""
    x = next(iter(m.own_variables.values()))
    item = x.sets[0].labels[place]
    if hasattr(x, "classes"):
        return x[item] == x.classes.labels[0]
    return (x[item, x.sets[1].labels[0]] if len(x.sets) > 1 else x[item]) >= 2 - (x.kind == "binary")


@retelling
def total(m, objective, sign):
    """A variable totals the objective."""
    value = m.integer("total", upper=ROOM)
    m.require("the total", value == objective)
    set_goal(m, value, sign)


@retelling
def epigraph(m, objective, sign):
    """A variable is no better than the objective."""
    value = m.continuous("limit", lower=-ROOM, upper=ROOM)
    m.require("the limit", value >= objective if sign > 0 else value <= objective)
    set_goal(m, value, sign)


@retelling
def spare(m, objective, sign):
    """A second decision has nothing to do with the first."""
    guard = m.binary("guard", m.vertices)
    m.require("a guard at each edge", (guard[u] + guard[v] >= 1 for u, v in m.edges))
    set_goal(m, objective, sign)


@retelling
def negative(m, objective, sign):
    """The negative objective goes the other way. The benchmark turns its value back."""
    set_goal(m, -objective, -sign)


@retelling
def loose(m, objective, sign):
    """A side rule on eight items that could fail, and that some best answer nearly always meets."""
    m.require("a mix", Sum(one_entry(m, i) * (-1) ** i for i in range(8)) <= 3)
    set_goal(m, objective, sign)


@retelling
def binding(m, objective, sign):
    """A side rule on eight items that a best answer seldom meets."""
    m.require("an odd share", Sum(one_entry(m, i) * (-1) ** i for i in range(8)) == 1)
    set_goal(m, objective, sign)


RETELLINGS = {one: globals()[one] for one in ("total", "epigraph", "spare", "negative", "loose", "binding")}
