"""The facts and the methods of a model, in words."""

from __future__ import annotations

import numpy as np

from chromip.analysis.classes.classes import Classes
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held
from chromip.analysis.subgraphs.trees import tree
from chromip.dsl.syntax.coloring import ClassNumbers
from chromip.dsl.syntax.graph_constraints import Connected
from chromip.engine.context import Context
from chromip.engine.method import Entrant, Kind
from chromip.engine.planner import make_lean, planned
from chromip.engine.schedule import LONG_SHOT, TAILORED

MOST_NAMED = 1000  # dependent variables whose names are looked up


def plan(context: Context) -> list[str]:
    """What was found, which methods the race will have, and what blocks the others."""
    make_lean(context)
    racing, later, blocked = list[str](), list[str](), list[str]()
    for found in planned(context):
        if not isinstance(found, Entrant):
            if found[0].kind is not Kind.INNER:  # a model that needs no simpler one lacks nothing
                blocked.append(f"{found[0].name}, by {found[1]}")
        else:
            (later if found.fit.promise <= LONG_SHOT else racing).append(_described(found))
            is_whole_problem = found.fit.runs_first and found.fit.promise == TAILORED
            if is_whole_problem and found.method.kind is not Kind.INNER:
                racing, later = [line for line in racing if line.startswith(("first-answer", found.name))], []
                break
    parts = {"found:": _found(context.facts), "follows:": racing, "with little time:": later, "blocked:": blocked}
    return [line for title, lines in parts.items() if lines for line in (title, *(f"  {one}" for one in lines))]


def _described(entrant: Entrant) -> str:
    how = entrant.fit.how() if callable(entrant.fit.how) else entrant.fit.how
    return f"{entrant.name}: {how}" if how else entrant.name


def _found(facts: Facts) -> list[str]:
    flat = facts.probe
    lines = [] if isinstance(facts.classes, Obstacle) else _about_classes(facts.classes)
    for x in flat.statement.variables.values():
        if isinstance(x, ClassNumbers):
            lines.append(f"{x.name} has {len(x.coloring.classes):,} numbered classes, and is held as integers")
    for rule, size in flat.statement.deferred:
        lines.append(f"the family {rule.name!r} has about {round(size.terms, -5):,.0f} terms; its rows come on demand")
    for structure in flat.statement.structures:
        if isinstance(structure, Connected) and not isinstance(tree(flat, structure), Obstacle):
            lines.append(f"the edges of {structure.name!r} form a tree in some best answer")
    dependents = facts.decisions.dependents.columns[:MOST_NAMED]
    if names := dict.fromkeys(flat.layout.name_of(int(j)) for j in dependents):
        lines.append(f"the best value of {', '.join(names)} follows from the choices")
    return lines


def _about_classes(classes: Classes) -> list[str]:
    single, placed, _ = classes.placement
    how = "one" if single and placed.all() else "at most one" if single else "at least one"
    lines = [f"{classes.n:,} items choose {how} of {classes.count:,} classes, by {classes.choice.variable.name}"]
    if cause := classes.symmetry.told_apart_by:
        lines.append(
            f"{len(classes.interchangeable) or 'no'} classes are interchangeable: {cause} tells the others apart"
        )
    else:
        lines.append("the classes are interchangeable")
    for name in classes.set_aside:
        lines.append(f"the family {name!r} only orders the classes; it is set aside, and met by sorting")
    lines.append(f"{classes.conflicts.m:,} pairs of items conflict")
    if (costs := held(classes.costs)) and costs.weights.any():
        least = "its heaviest" if np.ptp(costs.weights) else f"{costs.weights[0] * classes.probe.objective.unit:g}"
        lines.append(f"a class with items costs at least {least}")
    if (packing := held(classes.packing)) and packing.capacity:
        lines.append("the items of a class share one capacity")
    return lines
