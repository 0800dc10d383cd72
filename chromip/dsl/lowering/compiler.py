"""From an expanded model to a linopy model, and from its matrices to a program."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid

from chromip.core.arrays import Array, sparse
from chromip.dsl.expansion.flat import Flat
from chromip.dsl.expansion.rows import ONE, Rows
from chromip.dsl.lowering.decomposition import Decomposition
from chromip.dsl.lowering.draft import Draft
from chromip.dsl.lowering.ordering import linearize
from chromip.dsl.lowering.program import Circuit, Program, Separator

SIGNS = {"<": "<=", ">": ">=", "=": "="}
DEFINITIONS = "(definitions)"


@contextmanager
def _semantics() -> Iterator[None]:
    before = linopy.options["semantics"]
    linopy.options["semantics"] = "v1"
    try:
        yield
    finally:
        linopy.options["semantics"] = before


def _add_rows(model: linopy.Model, name: str, rows: Rows) -> None:
    """Hand linopy the rows as they are. Through a dense array each would be padded to the longest."""
    sense, side = rows.senses()
    sign: Any = SIGNS[sense[0]] if (sense == sense[0]).all() else np.array([SIGNS[one] for one in sense.tolist()])
    grid = Grid.from_coords([pd.RangeIndex(rows.size, name="row")])
    model.add_constraints(CSRConstraint(rows.matrix, np.arange(rows.size), side, sign, grid, model), name=name)


def _add_columns(model: linopy.Model, name: str, draft: Draft, span: slice, coords: list[Any]) -> None:
    lower, upper, integer = draft.lower[span], draft.upper[span], bool(draft.integer[span.start])
    if integer and not lower.any() and (upper == 1).all():
        model.add_variables(coords=coords, name=name, binary=True)
    else:
        least, most = (xr.DataArray(end.reshape([len(axis) for axis in coords]), coords) for end in (lower, upper))
        model.add_variables(least, most, name=name, integer=integer)


def _linopy_model(
    flat: Flat | None, draft: Draft, families: Mapping[str, Rows], cost: Array, sense: str
) -> linopy.Model:
    """Its variable labels are the columns. With `flat`, the declared ones have their names and coordinates."""
    model, named = linopy.Model(sparse=True), flat.layout.declared if flat else 0
    for variable in (one for one in flat.layout.variables if one.size) if flat else ():
        coords = [
            pd.Index(
                one.labels if len(set(one.labels)) == len(one) else range(len(one)), name=name, tupleize_cols=False
            )
            for name, one in zip(variable.axis_names(), variable.sets)
        ]
        _add_columns(model, variable.name, draft, flat.layout.span(variable), coords)  # type: ignore[union-attr]
    breaks = named + np.flatnonzero(np.diff(draft.integer[named:] + 0, prepend=-1, append=-1))
    for first, last in itertools.pairwise(breaks.tolist()):
        name = f"column{first}"
        _add_columns(model, name, draft, slice(first, last), [pd.RangeIndex(last - first, name=f"{name}_index")])
    for name, rows in families.items():
        if rows.size:
            _add_rows(model, name, Rows.stack([rows], draft.width))
    columns = np.flatnonzero(cost) if cost.any() else np.array([ONE])  # linopy refuses an objective without terms
    terms = xr.Dataset({"vars": ("_term", columns), "coeffs": ("_term", cost[columns])})
    model.add_objective(linopy.LinearExpression(terms, model), sense=sense)
    return model


def _lowered(flat: Flat, rows: Rows, cost: Array, cutoff: float, native: bool, tight: bool = False) -> Draft:
    draft = Decomposition(flat, rows, cost, cutoff, native, tight).draft
    if draft.conditions and not native:
        linearize(draft)
    return draft


def to_linopy(flat: Flat) -> linopy.Model:
    objective = flat.objective
    draft = _lowered(flat, flat.rows, objective.cost, math.inf, native=False)
    families = {name: family.rows(draft.width) for name, family in flat.families.items()}
    cost = objective.cost * objective.sign * objective.unit
    cost[ONE] += objective.offset
    with _semantics():
        families[DEFINITIONS] = Rows.stack(draft.rows, draft.width)
        return _linopy_model(flat, draft, families, cost, "min" if objective.sign > 0 else "max")


def to_program(
    flat: Flat, native: bool = False, cutoff: float = math.inf, rows: Rows | None = None, tight: bool = False
) -> Program:
    """The model's rows come first, or `rows` in their place. Points no cheaper than `cutoff` may be lost.

    With `native`, conditions stay what they are. With `tight`, further columns may give a better LP.
    """
    objective, rows, layout = flat.objective, flat.rows if rows is None else rows, flat.layout
    draft = _lowered(flat, rows, objective.cost, cutoff, native, tight)
    with _semantics():
        families = {"rows": rows, DEFINITIONS: Rows.stack(draft.rows, draft.width)}
        matrices = _linopy_model(None, draft, families, objective.cost, "min").matrices
        matrix, cost = sparse((0, draft.width)) if matrices.A is None else matrices.A, matrices.c
    side, sense = np.asarray(matrices.b, float), matrices.sense
    draft.rows = [Rows(matrix, np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side))]
    priority = np.zeros(draft.width, np.int64)
    for variable, values in flat.statement.priorities:
        priority[layout.span(variable)] = values[tuple(map(slice, layout.shape(variable)))].ravel()
    base = Program(cost, rows, matrices.lb, matrices.ub, draft.integer, priority, objective.sign * objective.unit)
    lazy = (Separator(one.name, partial(flat.separated, one), *one[2:4]) for one in flat.statement.lazy)
    tours = (
        Circuit(tails, heads, np.concatenate([layout.columns(one) for one in variables]))
        for _, tails, heads, variables in flat.statement.tours
    )
    return replace(draft.program(base), separators=tuple(lazy), circuits=tuple(tours), offset=objective.offset)
