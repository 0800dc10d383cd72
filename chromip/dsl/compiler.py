"""From declarations to a linopy model, and from its matrices to a program."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import linopy
import numpy as np
import pandas as pd
import xarray as xr
from linopy.constraints import CSRConstraint
from linopy.csr import Grid

from chromip.arrays import Array, sparse
from chromip.dsl.declarations import Declarations
from chromip.dsl.indexed import Variable
from chromip.dsl.program import Program
from chromip.dsl.rows import ONE, Rows

SIGNS = {"<": "<=", ">": ">=", "=": "="}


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


def _set_objective(model: linopy.Model, cost: Array, sense: str) -> None:
    columns = np.flatnonzero(cost) if cost.any() else np.array([ONE])  # linopy refuses an objective without terms
    terms = xr.Dataset({"vars": ("_term", columns), "coeffs": ("_term", cost[columns])})
    model.add_objective(linopy.LinearExpression(terms, model), sense=sense)


def _add_variable(model: linopy.Model, variable: Variable, labeled: bool) -> None:
    coords = [
        pd.Index(one.labels, name=name, tupleize_cols=False)
        if labeled and len(set(one.labels)) == len(one)
        else pd.RangeIndex(len(one), name=name)
        for name, one in zip(variable.axis_names(), variable.sets)
    ]
    if variable.kind == "binary":
        model.add_variables(coords=coords, name=variable.name, binary=True)
    else:
        lower, upper = (xr.DataArray(np.broadcast_to(end, variable.shape) * 1.0, coords) for end in variable.bounds)
        model.add_variables(lower, upper, name=variable.name, integer=variable.kind == "integer")


def to_linopy(declared: Declarations, labeled: bool = True) -> linopy.Model:
    """The linopy model, whose variable labels are the declared columns."""
    with _semantics():
        model = linopy.Model(sparse=True)
        for variable in declared.variables.values():
            if variable.size:
                _add_variable(model, variable, labeled)
        for family in declared.families.values():
            if family.size:
                _add_rows(model, family.name, Rows.stack([block.rows for block in family.blocks], declared.width))
        cost, objective = np.zeros(declared.width), declared.objective
        if objective:
            cost[objective.coefficients.indices] = objective.coefficients.data
        _set_objective(model, cost, "max" if objective and objective.sign < 0 else "min")
    return model


def to_program(declared: Declarations) -> Program:
    model = to_linopy(declared, labeled=False)
    with _semantics():
        matrices = model.matrices
        cost = matrices.c
    matrix = sparse((0, declared.width)) if matrices.A is None else matrices.A
    side, sense = np.asarray(matrices.b, float), matrices.sense
    priority = np.zeros(declared.width, np.int64)
    for variable, values in declared.priorities:
        priority[variable.columns] = values.ravel()
    scale = (-1 if model.sense == "max" else 1) * _scale(cost)
    scaled = cost * scale + 0.0
    return Program(
        np.where(_nearly_whole(scaled), np.rint(scaled), scaled),
        Rows(matrix, np.where(sense == "<", -np.inf, side), np.where(sense == ">", np.inf, side)),
        matrices.lb,
        matrices.ub,
        matrices.vtypes != "C",
        priority,
        1 / scale,
        tuple(declared.separators),
        tuple(declared.circuits),
    )


def _nearly_whole(values: Array) -> Array:
    return np.abs(values - np.rint(values)) <= 1e-14 * np.abs(values)


def _scale(cost: Array) -> float:
    """A factor that makes the costs whole if it can, and else lifts them clear of solvers' absolute tolerances."""
    sizes = np.abs(cost[cost != 0])
    for digits in range(16):
        if digits and sizes.max() * 10**digits > 1e9:
            break
        if _nearly_whole(sizes * 10**digits).all():
            return 10.0**digits
    return 2.0 ** max(0, math.floor(math.log2(1e6 / sizes.max())))
