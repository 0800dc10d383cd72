"""Measure plain declarations on others' instances, resumably, and hold every result against the known values.

    python benchmarks/published.py DATA published --time-limit 10 -o runs/published-10.jsonl
    python benchmarks/published.py DATA definitions --time-limit 10 -o runs/definitions-10.jsonl

`published` reads DATA/published/known.csv. `definitions` takes six evenly spaced graphs a suite of DATA/known.csv.
The declarations are those of `--models`, one function for each problem. Every graph is relabeled and shuffled first.
"""

import argparse
import csv
import json
import random
import re
import runpy
import warnings
from pathlib import Path

from plain_cpsat import solved_by_hand
from retellings import RETELLINGS
from run import contradicts, instances, new_names, shuffled

import chromip
from chromip.core.errors import TooLargeError
from chromip.tools.testing import solve_against

DEFINED = ["orthogonal-partition", "colorful-closure", "colorful-components", "branch-vertices"]
DEFINED += ["rainbow-forest", "rainbow-cycles", "ordered-path"]
MAXIMIZED = ("colorful-closure", "ordered-path")
SAMPLE, CLOSE = 6, 0.02


def cases(data: Path, suite: str) -> list[dict]:
    if suite == "published":
        with (data / "published" / "known.csv").open() as file:
            return [row | {"file": f"published/{row['file']}"} for row in csv.DictReader(file)]
    found = []
    for problem in DEFINED:
        rows = instances(data, problem, "")
        sense = {"sense": "max" if problem in MAXIMIZED else "min", "parameters": ""}
        found += [rows[(2 * i + 1) * len(rows) // (2 * SAMPLE)] | sense for i in range(SAMPLE)]
    return found


def parameters_of(case: dict, path: Path, name: dict) -> dict:
    """Whole numbers stand in the table, and the rest in the instance. `name` has each vertex's new label."""
    numbers = {key: int(value) for key, value in re.findall(r"(\w+)=(\d+)", case["parameters"])}
    given = json.loads(path.read_text()).get("graph", {}).get("parameters", {}) if path.suffix == ".json" else {}
    if "conflicts" in given:
        given["conflicts"] = [tuple((name[u], name[v]) for u, v in pair) for pair in given["conflicts"]]
    if "curricula" in given:
        given["curricula"] = [[name[v] for v in group] for group in given["curricula"]]
    return given | numbers


def measured(case: dict, models: dict, arguments: argparse.Namespace) -> dict:
    path = arguments.data / case["file"]
    original = chromip.read(path)
    graph = shuffled(original, arguments.seed)
    parameters = parameters_of(case, path, new_names(original, random.Random(arguments.seed)))
    row = {key: case[key] for key in ("problem", "file", "sense", "lower", "upper")}
    if arguments.by_hand:
        return row | solved_by_hand(case["problem"], graph, parameters, arguments.time_limit)
    options = {"formulation": arguments.formulation, "time_limit": arguments.time_limit, "threads": 2}
    if arguments.as_written:
        options |= {"solver": "cpsat", "reduce": False, "heuristics": False}
    best = case["upper" if case["sense"] == "min" else "lower"]
    known = float(best) if best and arguments.known_answer else None
    model = models[case["problem"].replace("-", "_")]
    if arguments.retold:
        model, known = RETELLINGS[arguments.retold](model), None
    try:
        result = solve_against(known, model, graph, **options, **parameters)
    except TooLargeError:
        return row | {"status": "too large", "objective": None, "bound": None, "seconds": None, "first": None}
    first = next((seconds for seconds, objective, _ in result.stats["history"] if objective is not None), None)
    row |= {key: getattr(result, key) for key in ("status", "objective", "bound", "seconds")}
    if arguments.retold == "negative":
        row |= {key: row[key] and -row[key] for key in ("objective", "bound")}
    if arguments.retold == "binding":  # the known values are those of another problem
        row |= {"lower": "", "upper": ""}
    return row | {"first": first} | {key: result.stats[key] for key in ("answer_by", "bound_by", "methods")}


def gap_of(row: dict) -> float | None:
    best, sign = (row["upper"], 1) if row["sense"] == "min" else (row["lower"], -1)
    if not best or row["objective"] is None:
        return None
    return max(sign * (row["objective"] - float(best)) / max(float(best), 1), 0)


def is_close(row: dict) -> bool:
    return row["status"] == "optimal" or (gap_of(row) is not None and gap_of(row) <= CLOSE)


def summarize(rows: list[dict]) -> None:
    for problem in dict.fromkeys(row["problem"] for row in rows):
        own = [row for row in rows if row["problem"] == problem]
        first = [row["first"] for row in own if row["first"] is not None]
        proved = sum(row["status"] == "optimal" for row in own)
        gaps = [gap for row in own if (gap := gap_of(row)) is not None]
        answers = f"{len(first)} answers, the last after {max(first, default=0):.1f} s"
        answers += f"; the worst is {max(gaps):.1%} from the best known" if gaps else ""
        print(f"{problem}: of {len(own)}, {proved} proved, {sum(map(is_close, own))} within 2%, {answers}")
    if wrong := [row["file"] for row in rows if contradicts(row, row["sense"])]:
        raise SystemExit(f"CONTRADICTS known.csv: {', '.join(wrong)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("suite", choices=["published", "definitions"])
    parser.add_argument("-o", "--output", type=Path, required=True, help="one JSON line a run")
    parser.add_argument("--models", type=Path, default=Path(__file__).with_name("plain_models.py"))
    parser.add_argument("--match", default="", help="only cases whose problem and file match this regular expression")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--by-hand", action="store_true", help="run the CP-SAT models of plain_cpsat.py instead")
    parser.add_argument("--as-written", action="store_true", help="give each model to CP-SAT, with nothing derived")
    parser.add_argument("--known-answer", action="store_true", help="check each step against the best known; slower")
    parser.add_argument("--retold", choices=RETELLINGS, help="tell each model in another way")
    parser.add_argument("--seed", type=int, default=0, help="for the shuffle")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)

    models, output = runpy.run_path(str(arguments.models)), arguments.output
    output.parent.mkdir(parents=True, exist_ok=True)
    rows = [json.loads(line) for line in output.read_text().splitlines()] if output.exists() else []
    done = {(row["problem"], row["file"]) for row in rows}
    for case in cases(arguments.data, arguments.suite):
        is_wanted = re.search(arguments.match, f"{case['problem']} {case['file']}")
        if is_wanted and case["problem"].replace("-", "_") in models and (case["problem"], case["file"]) not in done:
            rows.append(measured(case, models, arguments))
            print(*(value for key, value in rows[-1].items() if key != "methods"), sep="  ", flush=True)
            with output.open("a") as file:
                file.write(json.dumps(rows[-1]) + "\n")
    summarize(rows)


if __name__ == "__main__":
    main()
