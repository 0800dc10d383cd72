"""Gurobi, through gurobipy."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB

from chromip.backends.base import Backend, Effort, Outcome, Relaxation, Run
from chromip.core.arrays import Array
from chromip.core.errors import SolverError, UnsupportedError
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Program


@contextmanager
def _translated() -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.NO_LICENSE:
            raise UnsupportedError(
                f"Gurobi has no valid license ({error}). Renew it, or upgrade gurobipy for a new trial license, or use "
                "--solver highs."
            ) from None
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            raise UnsupportedError(
                f"Gurobi's license does not cover this model ({error}). The pip edition stops at 2,000 variables or "
                "rows; install a full license, or use --solver highs."
            ) from None
        raise SolverError(f"Gurobi failed: {error}") from None


def _load(program: Program) -> Any:
    model = gp.Model(env=gp.Env(params={"OutputFlag": 0}))
    x = model.addMVar(program.width, program.lower, program.upper, program.cost, np.where(program.integer, "I", "C"))
    if program.rows.size:
        model.addMConstr(program.rows.matrix, x, *program.rows.senses())
    model.update()
    return model


def _without_optimum(model: Any) -> Outcome:
    if model.Status in (GRB.INFEASIBLE, GRB.CUTOFF):
        return Outcome("infeasible")
    if model.Status in (GRB.UNBOUNDED, GRB.INF_OR_UNBD):
        return Outcome("unbounded")
    if model.Status == GRB.NUMERIC:
        raise SolverError("Gurobi met numerical trouble. Scale the data, or try another --solver.")
    return Outcome("stopped")


def _finite(bound: float) -> float:
    return bound if abs(bound) < 1e30 else -math.inf


class Gurobi(Backend):
    name = "gurobi"
    callbacks = True
    duals = True

    @_translated()
    def solve(self, program: Program, run: Run) -> Outcome:
        model = _load(program)
        variables = model.getVars()
        settings: dict[str, Any] = {"TimeLimit": run.seconds, "Threads": run.threads, "Seed": run.seed}
        settings |= {"MIPGap": 0, "MIPGapAbs": 0, "LazyConstraints": int(program.has_lazy_rows)}
        settings |= {"PreCrush": int(bool(program.separators)), "Cutoff": min(run.cutoff() - 0.5, GRB.INFINITY)}
        settings |= {"IntFeasTol": 1e-9, "FeasibilityTol": 1e-9} if run.careful else {}
        for key, value in {**settings, **run.options}.items():
            try:
                if model.getParamInfo(key) is None:
                    raise self.bad_option(key, value)
                model.setParam(key, value)
            except (gp.GurobiError, TypeError, ValueError):
                raise self.bad_option(key, value) from None
        model.setAttr("BranchPriority", variables, program.priority.tolist())
        if (start := run.start()) is not None:
            model.setAttr("Start", variables, np.nan_to_num(start, nan=GRB.UNDEFINED).tolist())
        failures: list[BaseException] = []
        root = -math.inf

        def add(rows: Rows, how: Any) -> None:
            for row, (sense, side) in enumerate(zip(*rows.senses())):
                columns, weights = rows.terms(row)
                how(gp.LinExpr(weights, [variables[column] for column in columns]), str(sense), float(side))

        def callback(_: Any, where: int) -> None:
            nonlocal root
            try:
                if where == GRB.Callback.MIPSOL:
                    point = np.array(model.cbGetSolution(variables))
                    add(broken := program.lazy_rows(point), model.cbLazy)
                    (run.on_rejected if broken.size else run.on_point)(point)
                elif where == GRB.Callback.MIPNODE and program.separators:
                    if model.cbGet(GRB.Callback.MIPNODE_STATUS) == GRB.OPTIMAL:
                        cuts = program.cuts(np.array(model.cbGetNodeRel(variables)))
                        add(cuts, model.cbLazy if program.has_lazy_rows else model.cbCut)
                elif where == GRB.Callback.MIP:
                    run.on_bound(bound := _finite(model.cbGet(GRB.Callback.MIP_OBJBND)))
                    root = root if model.cbGet(GRB.Callback.MIP_NODCNT) else bound
            except BaseException as failure:  # gurobipy would print it and go on
                failures.append(failure)
            if failures or run.stopped:
                model.terminate()

        model.optimize(callback)
        if failures:
            raise failures[0]
        optimal, bound = model.Status == GRB.OPTIMAL, _finite(getattr(model, "ObjBound", -math.inf))
        run.on_effort(Effort(int(model.NodeCount), root=root if model.NodeCount > 1 else bound))
        if not optimal and (outcome := _without_optimum(model)).status != "stopped":
            return outcome
        point = np.array(model.getAttr("X", variables)) if model.SolCount else None
        return Outcome("optimal" if optimal else "stopped", point, bound)

    def linear_program(self, program: Program) -> GurobiLP:
        return GurobiLP(program)


class GurobiLP:
    @_translated()
    def __init__(self, program: Program) -> None:
        self.model = _load(program.relaxed())
        self.model.Params.Threads = 1

    def add_rows(self, rows: Rows) -> None:
        self.model.addMConstr(rows.matrix, None, *rows.senses())

    def add_columns(self, cost: Array, columns: Any) -> None:
        rows = self.model.getConstrs()
        for price, begin, end in zip(cost.tolist(), columns.indptr, columns.indptr[1:]):
            column = gp.Column(columns.data[begin:end].tolist(), [rows[row] for row in columns.indices[begin:end]])
            self.model.addVar(obj=price, column=column)
        self.model.update()

    def set_upper(self, columns: Array, upper: Array) -> None:
        variables = self.model.getVars()
        self.model.setAttr("UB", [variables[column] for column in columns], upper.tolist())

    @_translated()
    def solve(self, seconds: float) -> Relaxation | Outcome:
        model = self.model
        model.Params.TimeLimit = seconds
        model.optimize()
        if model.Status != GRB.OPTIMAL:
            return _without_optimum(model)
        point, duals = model.getAttr("X", model.getVars()), model.getAttr("Pi", model.getConstrs())
        return Relaxation(model.ObjVal, np.array(point), np.array(duals))
