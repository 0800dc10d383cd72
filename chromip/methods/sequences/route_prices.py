"""A bound for many routes that share arcs: their LP, and answers from its paths."""

from __future__ import annotations

import itertools
import math
from dataclasses import replace

import numpy as np

from chromip.analysis.classes.merged import Merged
from chromip.analysis.facts import Facts
from chromip.analysis.obstacle import Obstacle, held, known
from chromip.analysis.subgraphs.flows import Flows, flows
from chromip.backends import Run, driver
from chromip.backends.registry import backend_named
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.lowering.bounds import tightened
from chromip.engine.context import Context
from chromip.engine.method import Fit, Kind, Method, Seat
from chromip.engine.route import run_for
from chromip.engine.schedule import TAILORED
from chromip.engine.targets import QUICKEST_LP, Targets, can_be_priced
from chromip.methods.general import local_search
from chromip.methods.general.palette import Palette, first_size
from chromip.methods.general.trial import Fitting
from chromip.methods.sequences.path_lp import PathLP

CHOOSING_SECONDS = 2.0
GREEDY_EXCESS = 1.5  # the classes of a first answer, for each that the LP needs
ROUNDS = 4  # of the local search, on one set of arcs


def routes_in(facts: Facts) -> tuple[Flat, Flows] | Obstacle:
    """A guess. With classes, the routes are those of their totals."""
    lack = Obstacle("the lack of many routes")
    if all(len(found.columns) == 1 for found in flows(facts.probe)):
        return lack
    flat = facts.merged if held(facts.classes) else facts.probe
    if isinstance(flat, Obstacle):
        return flat
    return next(((flat, found) for found in flows(flat) if len(found.columns) > 1), lack)


def applies(facts: Facts) -> Fit | Obstacle:
    if isinstance(routes := routes_in(facts), Obstacle):
        return routes
    return Fit(TAILORED, QUICKEST_LP, how="the LP of the routes, by shortest paths with prices on what they share")


def run(context: Context, seat: Seat) -> None:
    from chromip.dsl.lowering.compiler import to_program

    board, backend, (flat, found) = context.board, backend_named(seat.solver), known(routes_in(context.facts))
    exchange = context.exchange(flat.classes.general if isinstance(flat, Merged) else flat)
    program, board.method = to_program(flat, rows=flat.judge.rows), f"{ROUTE_PRICES.name} on {seat.solver}"
    bounds = tightened(program.rows, program.lower, program.upper, program.integer)
    if bounds is None or not can_be_priced(program := replace(program, lower=bounds[0], upper=bounds[1])):
        return
    exchange.ensure_keeps("adding up the classes", backend, lambda: program)
    board.count_model()
    run = replace(run_for(board, seat.threads, seat.options), cutoff=exchange.cutoff, on_bound=exchange.prove)
    if not isinstance(flat, Merged):
        run = replace(run, on_point=exchange.offer)
    paths, prices = PathLP(program, found, backend_named(QUICKEST_LP)), None
    for prices in paths.better_prices(run):
        exchange.prove(program.round_bound(prices.bound))
    if prices is not None and board.running:
        if isinstance(flat, Merged):
            _search_near_the_paths(context, flat, found, paths)
        else:
            _choose_among_the_paths(context, flat, found, paths, run)
        Targets(program, prices, run).climb(backend)


def _search_near_the_paths(context: Context, flat: Merged, found: Flows, paths: PathLP) -> None:
    """With all other arcs barred, the model that gives each route its class is small enough for the local search."""
    board, x = context.board, found.variable
    if flat.classes.choice.axes_in(x) or not context.settings.heuristics or local_search.obstacle(context.facts):
        return
    filled = first_size(context)
    if filled is not None and flat.classes.each_class_costs and board.bound is not None:
        filled = math.ceil(GREEDY_EXCESS * flat.classes.most_classes(board.bound + board.sign))
    for is_in_use in paths.arcs_in_use():
        if board.running:
            rounds = itertools.islice(board.rounds(alone=ROUNDS), ROUNDS)
            local_search.search(context, filled, rounds, barred={x: ~is_in_use[flat.layout.columns(x)]})


def _choose_among_the_paths(context: Context, flat: Flat, found: Flows, paths: PathLP, run: Run) -> None:
    """A solver then fills in all else."""
    own = Run(run.budget.slice(CHOOSING_SECONDS), cutoff=run.cutoff, abandoned=run.abandoned)
    if (point := driver.solve(backend_named(QUICKEST_LP), paths.on_known_paths(), own).point) is None:
        return
    palette, arcs = Palette(context, None), flat.layout.span(found.variable)
    vector = np.full(flat.layout.declared, np.nan)
    vector[arcs] = paths.arcs_at(point)[arcs]
    if (filled := Fitting(palette).filled(vector)) is not None:
        palette.offer(filled)


ROUTE_PRICES = Method("route-prices", Kind.ROUTE, applies, run)
