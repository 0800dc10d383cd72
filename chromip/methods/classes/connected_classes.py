"""Connected classes that must stay small: list or price every allowed one, and choose a partition among them."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.classes.connected_sets import ConnectedSets, connected_sets
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, known
from chromip.core.arrays import Array, sparse
from chromip.core.graph import Graph
from chromip.dsl import Group, Model, Target
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.schedule import LONG_SHOT, TAILORED
from chromip.methods.classes.master import Master
from chromip.problems.connected_sets import SetRules, enumeration

SMALL = 16  # items in a class
MOST_LOAD_CELLS = 5_000_000


def _rules(classes: Classes) -> tuple[ConnectedSets, SetRules] | Obstacle:
    sets = connected_sets(classes)
    if isinstance(sets, Obstacle):
        return sets
    n, color = classes.n, _cliques(classes.conflicts)
    uncolored = classes.conflicts.edges[np.not_equal(*color[classes.conflicts.edges].T)]
    if n * (len(sets.room) + len(uncolored)) > MOST_LOAD_CELLS:
        return Obstacle("too many rows within a class")
    apart = np.zeros((n, len(uncolored)))
    apart[uncolored.T, np.arange(len(uncolored))] = 1
    load, room = np.hstack([sparse(sets.load).toarray().T, apart]), np.r_[sets.room, np.ones(len(uncolored))]
    lightest_first = np.cumsum(np.sort(load, axis=0), axis=0)[:, (load >= 0).all(axis=0)]
    largest = (lightest_first <= room[(load >= 0).all(axis=0)]).sum(axis=0).min(initial=color.max() + 1)
    on_all_pairs = len(sets.pairs) == n * (n - 1) // 2 > 0
    per_pair = float(np.median(sets.pair_cost)) if on_all_pairs else 0.0
    other = sets.pair_cost != per_pair
    pairs = sets.pairs[other], sets.pair_cost[other] - per_pair
    return sets, SetRules(sets.edges, color, sets.per_class, per_pair, *pairs, load, room, max(int(largest), 1))


def _cliques(conflicts: Graph) -> Array:
    """A greedy partition into cliques of conflicts: a class has at most one item of each."""
    clique, count = np.full(conflicts.n, -1), 0
    for v in np.argsort(-conflicts.degree, kind="stable").tolist():
        if clique[v] < 0:
            clique[v], around = count, conflicts.neighbors(v)
            candidates = around[clique[around] < 0]
            while len(candidates):
                clique[candidates[0]] = count
                candidates = np.intersect1d(candidates, conflicts.neighbors(candidates[0]), assume_unique=True)
            count += 1
    return clique


def applies(facts: Facts) -> Fit | Obstacle:
    found = facts.classes if isinstance(facts.classes, Obstacle) else _rules(facts.classes)
    if isinstance(found, Obstacle):
        return found
    largest = found[1].largest
    return Fit(
        TAILORED if largest <= SMALL else LONG_SHOT, "highs", how=f"a partition into sets of at most {largest} items"
    )


def run(context: Context, seat: Seat) -> None:
    classes, master = known(context.facts.classes), Master(context)
    (sets, rules), n = known(_rules(classes)), classes.n
    pricer, pair_cost = enumeration(rules), sparse((rules.pair_cost, tuple(rules.pairs.T)), shape=(n, n))

    def group(members: Array) -> Group:
        pairs = len(members) * (len(members) - 1) / 2
        return Group(members, rules.per_set + rules.per_pair * pairs + pair_cost[members][:, members].sum())

    m = Model(classes.conflicts, Target(max_nonzeros=context.settings.max_nonzeros))
    S = m.columns(
        "connected classes",
        pricer.price,
        lister=pricer.list,
        at_most=master.most_classes,
        read=master.read,
        start=lambda answer: map(group, master.members_in(answer)),
        whole_costs=classes.general.objective.whole,
    )
    master.solve(m, S, sets.links, sets.constant, seat)


CONNECTED_CLASSES = Method("connected-classes", Kind.ROUTE, applies, run)
