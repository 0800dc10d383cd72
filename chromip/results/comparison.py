"""The runs of a study, and the table and the picture that a paper makes of them."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Sequence
from statistics import fmean
from typing import Any

import numpy as np

from chromip.core.arrays import Floats
from chromip.io.writing import atomically, check_destination, write_csv

Row = dict[str, Any]
COLUMNS = ["graph", "formulation", "solver", "seed", "rows", "columns", "nonzeros", "lp", "root", "nodes", "cuts"]
COLUMNS += ["status", "objective", "bound", "gap", "seconds", "note"]
TABLE_SUFFIXES = (".csv", ".tex", ".json")
SHIFTS = {"rows": 100, "columns": 100, "nodes": 100, "cuts": 100, "seconds": 1}  # as in Achterberg's thesis
SHORTEST_TIME = 0.01
SPECIAL_IN_LATEX = {"\\": r"\textbackslash{}", "~": r"\~{}", "^": r"\^{}"} | {one: "\\" + one for one in "&%$#_{}"}


class Comparison(list[Row]):
    """What `chromip.compare` found: a dict for each graph, formulation, solver and seed. What is not known is None.

    | Key | Value |
    |---|---|
    | `graph`, `formulation`, `solver`, `seed` | which run it is |
    | `rows`, `columns`, `nonzeros` | of the model that a MIP solver gets, before lazy rows |
    | `lp` | the value of its relaxation, with all lazy rows and cuts |
    | `root`, `nodes` | the solver's bound before it branches, and the size of its tree; for CP-SAT, its branches |
    | `cuts` | the broken rows that the formulation's separators found |
    | `status`, `objective`, `bound`, `seconds` | as in a `Result`; or the status `refused`, with a `note` |
    | `gap` | between objective and bound, as a share of the larger |
    """

    def summary(self) -> list[Row]:
        """A dict for each formulation and solver.

        Sizes, nodes, cuts and seconds are shifted geometric means, in which a run without a proof has the time that it
        took. Gaps are plain means, in percent: `gap` as above, and 100 without an answer; `lp gap` and `root gap` to
        the best answer of any run on that graph. Refused runs count only in `runs`.
        """
        best = {graph: _best_objective(rows) for (graph,), rows in self._by("graph").items()}
        table = []
        for (formulation, solver), runs in self._by("formulation", "solver").items():
            taken = [row for row in runs if row["status"] != "refused"]
            line: Row = {"formulation": formulation, "solver": solver, "runs": len(runs)}
            line["proved"] = sum(map(_is_proved, runs))
            for bound in ("lp", "root"):
                line[f"{bound} gap"] = _mean_percent([gap_between(row[bound], best[row["graph"]]) for row in taken])
            line["gap"] = _mean_percent([1 - _is_proved(row) if row["gap"] is None else row["gap"] for row in taken])
            table.append(line | {key: _shifted_mean([row[key] for row in taken], by) for key, by in SHIFTS.items()})
        return table

    def write(self, path: str | os.PathLike[str]) -> None:
        """Write the runs as `.csv`, `.json`, or a LaTeX table for booktabs, `.tex`."""
        _write(self, path)

    def write_summary(self, path: str | os.PathLike[str]) -> None:
        """The same for the summary."""
        _write(self.summary(), path)

    def draw_profile(self, path: Any = None, *, ax: Any = None) -> Any:
        """Draw the performance profile of the times to a proof, and return the figure."""
        from chromip.results.charts import draw_profile

        return draw_profile(self._time_ratios(), path, ax=ax)

    def _time_ratios(self) -> dict[str, Floats]:
        quickest = {case: min(map(_time_to_proof, rows)) for case, rows in self._by("graph", "seed").items()}

        def ratio(row: Row) -> float:
            return _time_to_proof(row) / quickest[row["graph"], row["seed"]] if _is_proved(row) else math.inf

        contestants = self._by("formulation", "solver")
        return {" on ".join(names): np.array([*map(ratio, rows)]) for names, rows in contestants.items()}

    def _by(self, *keys: str) -> dict[tuple[Any, ...], list[Row]]:
        groups: dict[tuple[Any, ...], list[Row]] = {}
        for row in self:
            groups.setdefault(tuple(row[key] for key in keys), []).append(row)
        return groups


def _is_proved(row: Row) -> bool:
    return row["status"] in ("optimal", "infeasible")


def _time_to_proof(row: Row) -> float:
    return max(row["seconds"], SHORTEST_TIME) if _is_proved(row) else math.inf


def _best_objective(rows: list[Row]) -> float | None:
    """The one that is nearest to the bounds, which all lie on one side."""
    objectives = [row["objective"] for row in rows if row["objective"] is not None]
    bound = next((row[key] for row in rows for key in ("bound", "lp") if row[key] is not None), None)
    return min(objectives, key=lambda one: abs(one - bound)) if objectives and bound is not None else None


def gap_between(bound: float | None, objective: float | None) -> float | None:
    if bound is None or objective is None:
        return None
    return abs(objective - bound) / (max(abs(objective), abs(bound)) or 1)


def _mean_percent(shares: Sequence[float | None]) -> float | None:
    known = [one for one in shares if one is not None]
    return round(100 * fmean(known), 2) if known else None


def _shifted_mean(values: Sequence[float | None], shift: float) -> float | None:
    logarithms = [math.log(one + shift) for one in values if one is not None]
    if not logarithms:
        return None
    mean = math.exp(fmean(logarithms)) - shift
    return round(mean, 2) if shift == 1 else round(mean)


def _write(rows: Sequence[Row], path: str | os.PathLike[str]) -> None:
    target, header = check_destination(path, TABLE_SUFFIXES), [*rows[0]] if rows else []
    with atomically(target) as temporary:
        if target.suffix.lower() == ".csv":
            write_csv(temporary, header, ([*row.values()] for row in rows))
        elif target.suffix.lower() == ".json":
            temporary.write_text(json.dumps(rows) + "\n")
        else:
            temporary.write_text(_in_latex([key for key in header if key != "note"], rows), "utf-8", "backslashreplace")


def _in_latex(header: list[str], rows: Sequence[Row]) -> str:
    def cell(value: Any) -> str:
        text = "--" if value is None else f"{value:.2f}" if isinstance(value, float) else str(value)
        return text.translate(str.maketrans(SPECIAL_IN_LATEX))

    def line(values: Sequence[Any]) -> str:
        return " & ".join(map(cell, values)) + r" \\"

    alignment = "".join("l" if isinstance(rows[0][key], str) else "r" for key in header)
    body = [line([row[key] for key in header]) for row in rows]
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\toprule", line(header), r"\midrule", *body, r"\bottomrule"]
    return "\n".join([*lines, r"\end{tabular}", ""])
