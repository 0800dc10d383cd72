"""Which solvers suit a model, and the whole plan in words."""

from __future__ import annotations

import numpy as np

from chromip.derive.facts import Facts, Packing
from chromip.derive.network import Builder
from chromip.dsl.expansion.definitions import Greatest, Within
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import Terms, in_each_row, parted

FEW_COSTS = 3


def _is_clausal(flat: Flat, terms: Terms, side: np.ndarray) -> bool:
    """Whether each of `terms <= side` is a clause, says "at most one", or compares two integers."""
    length, room = np.diff(terms.indptr), side - flat.layout.extent(terms)[0]
    plain = in_each_row(np.logical_and, terms, flat.layout.is_binary(terms.indices) & (np.abs(terms.data) == 1), True)
    return bool(np.all((length <= 2) | (plain & ((room <= 1) | (room >= length - 1)))))


def solvers_for(flat: Flat, facts: Facts | None) -> list[tuple[str, float]]:
    """Solvers and their shares of the cores: SAT for clauses, CP-SAT for bounded integers, else a MIP solver."""
    if any(lazy.at_integers for lazy in flat.statement.lazy):
        return [("scip", 1.5)]
    if not (
        flat.integer.all()
        and flat.judge.whole.all()
        and flat.objective.whole
        and np.isfinite(flat.upper - flat.lower).all()
    ):
        return [("highs", 1.5)]
    tests = [one.terms for one in flat.definitions if isinstance(one, Within)]
    tests += [parted(one.terms)[0] for one in flat.definitions if isinstance(one, Greatest)]
    costs = flat.objective.cost[1:][flat.objective.cost[1:] != 0]
    few = len(costs) <= FEW_COSTS * (facts.choice.columns(flat).shape[1] if facts else 1) and len(set(costs)) < 2
    if (
        few
        and _is_clausal(flat, *flat.judge.rows.at_most()[:2])
        and all(np.diff(one.indptr).max(initial=0) <= 2 for one in tests)
    ):
        return [("sat", 1.5)]
    return [("cpsat", 1.5)] + [("highs", 0.7)] * (
        facts is None and not any(isinstance(one, Within) for one in flat.definitions)
    )


def _found(facts: Facts) -> list[str]:
    choice, count, alike = facts.choice, facts.count, len(facts.interchangeable)
    how = "one" if facts.single and facts.placed.all() else "at most one" if facts.single else "at least one"
    lines = [f"{len(facts.placed):,} items choose {how} of {count:,} classes, by {choice.variable.name}"]
    if facts.told_apart_by:
        lines.append(f"{alike or 'no'} classes are interchangeable: {facts.told_apart_by} tells the others apart")
    else:
        lines.append("the classes are interchangeable")
    lines += [
        f"the family {name!r} only orders the classes; it is set aside, and met by sorting" for name in facts.set_aside
    ]
    lines.append(f"{facts.conflicts.m:,} pairs of items conflict")
    if facts.costs and (weights := facts.costs.weights).any():
        lines.append(
            "a class with items costs at least "
            + ("its heaviest" if np.ptp(weights) else f"{weights[0] * facts.probe.objective.unit:g}")
        )
    if isinstance(facts.packing, Packing) and facts.packing.capacity:
        lines.append("the items of a class share one capacity")
    return lines


def _methods(facts: Facts) -> list[tuple[str, str | None]]:
    """Each method, and what blocks it."""
    alike, conflicts = len(facts.interchangeable) > 1, None if facts.conflicts.m else "no conflicts"
    palette = (
        facts.named is not None and alike and facts.idle_classes_are_zero and facts.costs and facts.costs.weights.all()
    )
    blocked = facts.links if isinstance(facts.links, str) else None
    pricer = "stable-set kernels" if isinstance(facts.packing, Packing) else f"a solver, because of {facts.packing}"
    return [
        ("palette", None if palette else facts.told_apart_by or "classes that are few, or not paid for one by one"),
        ("clique precoloring", None if alike else facts.told_apart_by),
        ("clique rows", conflicts),
        ("coloring as a relaxation", conflicts),
        (
            "reductions",
            None
            if facts.is_packing
            else facts.packing
            if isinstance(facts.packing, str)
            else "rows or costs on the choices",
        ),
        ("branch-and-price" + f", priced by {pricer}" * (not blocked), blocked),
    ]


def plan(flat: Flat, facts: Facts | None) -> list[str]:
    """What was found, what follows from it, and what blocks a method."""
    builder = Builder(flat, [facts.choice.columns(flat)] if facts and facts.single else [])
    found = _found(facts) if facts else ["no binaries by which items choose classes"]
    if names := dict.fromkeys(flat.layout.name_of(int(j)) for j in builder.followers.columns[:1000]):
        found.append(f"the best value of {', '.join(names)} follows from the choices")
    methods = [
        ("first answer and local search", builder.obstacle),
        ("neighborhood search", None),
        *(_methods(facts) if facts else ()),
    ]
    solvers = " and ".join(name for name, _ in solvers_for(flat, facts))
    closing = (
        "the relaxation is the whole problem, so its methods run alone"
        if facts and facts.is_packing
        else f"the model races on {solvers}"
    )
    parts = {
        "found:": found,
        "follows:": [*(name for name, cause in methods if not cause), closing],
        "blocked:": [f"{name}, by {cause}" for name, cause in methods if cause],
    }
    return [line for title, lines in parts.items() if lines for line in (title, *(f"  {one}" for one in lines))]
