"""Run a benchmark suite from a data folder, resumably, and hold every result against the known values.

    python benchmarks/run.py DATA coloring --time-limit 10 -o runs/coloring-10.jsonl

DATA holds the instances and `known.csv` (columns: problem, file, lower, upper). Every graph is relabeled and shuffled
first, so that no figure rests on the order of a file.
"""

import argparse
import csv
import json
import random
import re
import statistics
import time
import warnings
from pathlib import Path

import networkx as nx
from declared import DECLARED

import chromip

SAME_FILES = {"rainbow-cycles-tc": "rainbow-cycles", "equitable-coloring": "coloring"}


def instances(data: Path, problem: str, pattern: str) -> list[dict[str, str]]:
    with (data / "known.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == SAME_FILES.get(problem, problem)]
    unknown = (
        {"lower": "", "upper": ""} if problem == "rainbow-cycles-tc" else {"upper": ""} if problem in SAME_FILES else {}
    )
    return [row | unknown for row in rows if re.search(pattern, row["file"])]


def new_names(graph: nx.Graph, rng: random.Random) -> dict:
    vertices = list(graph)
    rng.shuffle(vertices)
    return {v: f"v{i}" for i, v in enumerate(vertices)}


def shuffled(graph: nx.Graph, seed: int) -> nx.Graph:
    rng = random.Random(seed)
    name, edges = new_names(graph, rng), list(graph.edges(data=True))
    rng.shuffle(edges)
    copy = type(graph)()
    copy.add_nodes_from((name[v], graph.nodes[v]) for v in name)
    copy.add_edges_from((name[u], name[v], data) for u, v, data in edges)
    return copy


def contradicts(row: dict, sense: str) -> bool:
    low, high = (row["bound"], row["objective"]) if sense == "min" else (row["objective"], row["bound"])
    return bool(
        (high is not None and row["lower"] and high < float(row["lower"]))
        or (low is not None and row["upper"] and low > float(row["upper"]))
    )


def run_one(arguments: argparse.Namespace, graph: nx.Graph) -> dict:
    if arguments.peer:
        from peers import run_peer

        return run_peer(arguments.peer, graph, arguments.time_limit, arguments.threads)
    shortcuts = not arguments.alone
    problem, given = (
        DECLARED[arguments.problem, arguments.declared] if arguments.declared else (arguments.problem, None)
    )
    parameters, began = given(graph) if given else {}, time.monotonic()
    proof = arguments.output.with_suffix(".proof") if arguments.certify else None
    try:
        result = chromip.solve(
            problem, graph, arguments.solver, arguments.formulation, arguments.time_limit,
            arguments.threads, arguments.seed, reduce=shortcuts, heuristics=shortcuts, certificate=proof, **parameters,
        )  # fmt: skip
    except chromip.UnsupportedError:
        return {"status": "refused", "objective": None, "bound": None, "seconds": 0}
    seconds = round(time.monotonic() - began, 2)
    if result.solution and not given:
        chromip.verify(graph, result, certificate=proof)
    row = {"status": result.status, "objective": result.objective, "bound": result.bound, "seconds": seconds}
    if proof:
        row |= {"certificate": result.stats["certificate"], "check": round(time.monotonic() - began - seconds, 2)}
    row |= {key: result.stats[key] for key in ("answer_by", "bound_by")}
    return row | ({"cycles": len(result.solution["cycles"])} if "cycles" in (result.solution or {}) else {})


def summarize(rows: list[dict], sense: str) -> None:
    proved = [row["seconds"] for row in rows if row["status"] == "optimal"]
    print(f"proved {len(proved)} of {len(rows)}; within 10 s: {sum(seconds <= 10 for seconds in proved)}")
    if proved:
        print(f"seconds to a proof: median {statistics.median(proved):.2f}, most {max(proved):.1f}")
    if certified := [row for row in rows if row["status"] == "optimal" and row.get("certificate", {}).get("complete")]:
        print(f"certified {len(certified)}; the longest check took {max(row['check'] for row in certified)} s")
    best = "upper" if sense == "min" else "lower"
    sign = 1 if sense == "min" else -1
    gaps = [
        sign * (row["objective"] / float(row[best]) - 1) for row in rows if row["objective"] and float(row[best] or 0)
    ]
    if gaps:
        print(f"gap to the best known answer: mean {statistics.mean(gaps):.2%}, worst {max(gaps):.2%}")
    wrong = [row["file"] for row in rows if contradicts(row, sense)]
    if wrong:
        raise SystemExit(f"CONTRADICTS known.csv: {', '.join(wrong)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("problem")
    parser.add_argument(
        "-o", "--output", type=Path, required=True, help="one JSON line a run; a rerun adds the missing"
    )
    parser.add_argument("--match", default="", help="only files that match this regular expression")
    parser.add_argument("--every", type=int, default=1, help="only every n-th file")
    parser.add_argument("--time-limit", type=float, default=60)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--seed", type=int, default=0, help="for the shuffle and the solve")
    parser.add_argument("--solver", default="auto")
    parser.add_argument("--formulation", default="auto")
    parser.add_argument("--alone", action="store_true", help="without reductions and searches")
    parser.add_argument("--certify", action="store_true", help="store a certificate of each bound, and check it")
    parser.add_argument("--declared", choices=["binaries", "words"], help="solve a plain function that says the same")
    parser.add_argument("--peer", choices=["gcol", "plain-cpsat"], help="run a peer in place of chromip")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)

    arguments.output.parent.mkdir(parents=True, exist_ok=True)
    rows = [json.loads(line) for line in arguments.output.read_text().splitlines()] if arguments.output.exists() else []
    done = {row["file"] for row in rows}
    for known in instances(arguments.data, arguments.problem, arguments.match)[:: arguments.every]:
        if known["file"] not in done:
            graph = shuffled(chromip.read(arguments.data / known["file"]), arguments.seed)
            rows.append({key: known[key] for key in ("file", "lower", "upper")} | run_one(arguments, graph))
            print(*rows[-1].values(), sep="  ", flush=True)
            with arguments.output.open("a") as file:
                file.write(json.dumps(rows[-1]) + "\n")
    summarize(rows, chromip.problem(arguments.problem).sense)


if __name__ == "__main__":
    main()
