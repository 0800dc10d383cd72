"""SCIP, through PySCIPOpt."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
import pyscipopt as scip
from pyscipopt import SCIP_EVENTTYPE, SCIP_RESULT, Expr, ExprCons

from chromip.backends.base import Backend, Effort, Outcome, Relaxation, Run, known_entries
from chromip.core.arrays import Array
from chromip.dsl.expansion.rows import Rows
from chromip.dsl.lowering.program import Program

# These steps take the rows that they can see for all that there are.
BLIND_TO_LAZY_ROWS = {
    "misc/usesymmetry": 0,
    "constraints/components/maxprerounds": 0,
    "constraints/components/propfreq": -1,
    "misc/allowstrongdualreds": False,
    "misc/allowweakdualreds": False,
}
# With an answer in hand, a tree of lazy rows is for the proof. These steps then cost far more than they save.
SPARING = {
    "separating/aggregation/freq": -1,
    "separating/gomory/freq": -1,
    "presolving/maxrestarts": 0,
    "branching/relpscost/maxreliable": 1,
    "branching/relpscost/initcand": 10,
    "branching/relpscost/inititer": 25,
}


def _finite(value: float) -> float | None:
    return float(value) if math.isfinite(value) else None


VERBOSITY = "display/verblevel"


class _Session:
    """A loaded program, and the guard that carries a callback's exception past the solver."""

    def __init__(self, program: Program, run: Run) -> None:
        self.program, self.run = program, run
        self.failures: list[BaseException] = []
        self.model = scip.Model()
        self.model.hideOutput(VERBOSITY not in run.options)
        kinds = np.where(program.integer, np.where((program.lower == 0) & (program.upper == 1), "B", "I"), "C")
        self.variables = [
            self.model.addVar(vtype=str(kind), lb=_finite(lower), ub=_finite(upper), obj=cost)
            for kind, lower, upper, cost in zip(kinds, program.lower, program.upper, program.cost.tolist())
        ]
        self.terms = [next(iter((1.0 * variable).terms)) for variable in self.variables]
        self.add(program.rows)

    def add(self, rows: Rows) -> None:
        for row in range(rows.size):
            if row % 4096 == 4095 and self.run.stopped and rows is self.program.rows:
                return
            columns, weights = rows.terms(row)
            linear = Expr({self.terms[column]: weight for column, weight in zip(columns, weights)})
            self.model.addCons(ExprCons(linear, _finite(rows.lower[row]), _finite(rows.upper[row])))

    def point(self, solution: Any) -> Array:
        return np.array([self.model.getSolVal(solution, variable) for variable in self.variables])

    def guarded(self, step: Callable[[], Any], otherwise: Any = None) -> dict[str, Any]:
        result = otherwise
        try:
            result = step()
        except BaseException as failure:
            self.failures.append(failure)
        if self.failures or self.run.stopped:
            self.model.setParam("limits/time", 0)
        return {"result": result}


class _Families(scip.Conshdlr):
    def __init__(self, session: _Session) -> None:
        self.session = session

    def _check(self, solution: Any, enforce: bool) -> Any:
        point = self.session.point(solution)
        broken = self.session.program.lazy_rows(point)
        if not broken.size:
            return SCIP_RESULT.FEASIBLE
        if not enforce:
            return SCIP_RESULT.INFEASIBLE
        self.session.run.on_rejected(point)
        self.session.add(broken)
        return SCIP_RESULT.CONSADDED

    def _separate(self) -> Any:
        cuts = self.session.program.cuts(self.session.point(None))
        for index in range(cuts.size):
            row = self.model.createEmptyRowUnspec("cut", _finite(cuts.lower[index]), _finite(cuts.upper[index]), False)
            self.model.cacheRowExtensions(row)
            for column, weight in zip(*cuts.terms(index)):
                self.model.addVarToRow(row, self.model.getTransformedVar(self.session.variables[column]), weight)
            self.model.flushRowExtensions(row)
            infeasible = self.model.addCut(row, forcecut=True)
            self.model.addPoolCut(row)
            self.model.releaseRow(row)
            if infeasible:
                return SCIP_RESULT.CUTOFF
        return SCIP_RESULT.SEPARATED if cuts.size else SCIP_RESULT.DIDNOTFIND

    def conscheck(self, constraints: Any, solution: Any, *_: Any) -> dict[str, Any]:
        return self.session.guarded(lambda: self._check(solution, False), SCIP_RESULT.INFEASIBLE)

    def consenfolp(self, *_: Any) -> dict[str, Any]:
        return self.session.guarded(lambda: self._check(None, True), SCIP_RESULT.CUTOFF)

    def consenfops(self, *_: Any) -> dict[str, Any]:
        return self.session.guarded(lambda: self._check(None, False), SCIP_RESULT.CUTOFF)

    def conssepalp(self, *_: Any) -> dict[str, Any]:
        return self.session.guarded(self._separate, SCIP_RESULT.DIDNOTRUN)

    def conslock(self, constraint: Any, locktype: Any, positive: int, negative: int) -> None:
        for variable in self.session.variables:
            self.model.addVarLocksType(variable, locktype, positive + negative, positive + negative)


class _Reporter(scip.Eventhdlr):
    EVENTS = SCIP_EVENTTYPE.BESTSOLFOUND | SCIP_EVENTTYPE.NODESOLVED | SCIP_EVENTTYPE.LPSOLVED

    def __init__(self, session: _Session) -> None:
        self.session = session

    def eventinit(self) -> None:
        self.model.catchEvent(self.EVENTS, self)

    def eventexec(self, event: Any) -> None:
        self.session.guarded(lambda: self._report(event))

    def _report(self, event: Any) -> None:
        run, model = self.session.run, self.model
        if event.getType() == SCIP_EVENTTYPE.BESTSOLFOUND:
            run.on_point(self.session.point(model.getBestSol()))
        elif not self.session.failures:
            if abs(bound := model.getDualbound()) < 1e19:
                run.on_bound(bound)
            if run.cutoff() < model.getObjlimit():
                model.setObjlimit(run.cutoff())


class Scip(Backend):
    name = "scip"
    callbacks = True
    duals = True
    follows_cutoff = True

    def solve(self, program: Program, run: Run) -> Outcome:
        session = _Session(program, run)
        if run.stopped:
            return Outcome("stopped")
        model = session.model
        settings: dict[str, Any] = {"limits/time": run.seconds, "randomization/randomseedshift": run.seed}
        settings |= {"misc/catchctrlc": False, **(BLIND_TO_LAZY_ROWS if program.has_lazy_rows else {})}
        if program.has_lazy_rows and math.isfinite(run.cutoff()):
            settings |= SPARING
            model.setHeuristics(scip.SCIP_PARAMSETTING.OFF)  # they do not see those rows, so their points fail
        settings |= {"limits/totalnodes": run.node_limit(program)} if run.budget.work_left < math.inf else {}
        settings |= {"numerics/feastol": 1e-9} if run.careful else {}
        for key, value in {**settings, **run.options}.items():
            try:
                model.setParam(key, value)
            except (KeyError, ValueError, TypeError, LookupError):
                raise self.bad_option(key, value) from None
        for column in np.flatnonzero(program.priority):
            model.chgVarBranchPriority(session.variables[column], int(program.priority[column]))
        if program.separators:
            model.includeConshdlr(
                _Families(session), "families", "lazy rows and cuts",
                sepapriority=10, sepafreq=1, enfopriority=-9_000_000, chckpriority=-9_000_000, needscons=False,
            )  # fmt: skip
        model.includeEventhdlr(_Reporter(session), "reporter", "answers and bounds")
        if program.whole_cost:
            model.setObjIntegral()
        if math.isfinite(run.cutoff()):
            model.setObjlimit(run.cutoff())
        if (start := run.start()) is not None:
            solution = model.createPartialSol() if np.isnan(start).any() else model.createSol()
            for column, value in zip(*known_entries(start)):
                model.setSolVal(solution, session.variables[column], value)
            model.addSol(solution)
        model.optimize()
        run.budget.spend(max(model.getNTotalNodes(), 1) * run.node_work(program))
        if session.failures:
            raise session.failures[0]
        status, nodes = model.getStatus(), model.getNTotalNodes()
        run.on_effort(Effort(nodes, root=model.getDualboundRoot() if nodes > 1 else model.getDualbound()))
        if status in ("infeasible", "unbounded", "inforunbd"):
            return Outcome("infeasible" if status == "infeasible" else "unbounded")
        point, bound = session.point(model.getBestSol()) if model.getNSols() else None, model.getDualbound()
        return Outcome(
            "optimal" if status == "optimal" else "stopped", point, bound if abs(bound) < 1e19 else -math.inf
        )

    def linear_program(self, program: Program) -> ScipLP:
        return ScipLP(program)


class ScipLP:
    def __init__(self, program: Program) -> None:
        self.lp = scip.LP()
        empty: list[list[Any]] = [[] for _ in range(program.width)]
        self.lp.addCols(empty, program.cost.tolist(), self._ends(program.lower), self._ends(program.upper))
        self.add_rows(program.rows)

    def _ends(self, values: Array) -> list[float]:
        return np.clip(values, -self.lp.infinity(), self.lp.infinity()).tolist()

    def add_rows(self, rows: Rows) -> None:
        if rows.size:
            entries = [list(zip(*rows.terms(row))) for row in range(rows.size)]
            self.lp.addRows(entries, self._ends(rows.lower), self._ends(rows.upper))

    def add_columns(self, cost: Array, columns: Any) -> None:
        spans = [slice(*ends) for ends in zip(columns.indptr, columns.indptr[1:])]
        entries = [list(zip(columns.indices[span].tolist(), columns.data[span].tolist())) for span in spans]
        self.lp.addCols(entries, cost.tolist())

    def set_upper(self, columns: Array, upper: Array) -> None:
        for column, end in zip(columns.tolist(), self._ends(upper)):
            self.lp.chgBound(column, 0.0, end)

    def solve(self, seconds: float) -> Relaxation | Outcome:
        self.lp.setRealParam(scip.SCIP_LPPARAM.LPTILIM, seconds)
        value = self.lp.solve()
        if self.lp.isOptimal():
            return Relaxation(value, np.array(self.lp.getPrimal()), np.array(self.lp.getDual()))
        if self.lp.getDualRay() is not None:
            return Outcome("infeasible")
        return Outcome("stopped" if self.lp.getPrimalRay() is None else "unbounded")
