"""Learn what each method contributes: run the published cases again without it, and compare.

    python benchmarks/without.py DATA local-search dense-parts --match exams --time-limit 10

Without a method's name, each one that improved some answer or bound is left out in turn. A case is run again only if
the method took part in it.
"""

import argparse
import random
import re
import runpy
import warnings
from dataclasses import replace
from pathlib import Path

from published import cases, parameters_of
from run import new_names, shuffled

import chromip
from chromip.methods import with_derived_methods


def solved(case: dict, problem: chromip.Problem, arguments: argparse.Namespace) -> chromip.Result:
    path = arguments.data / case["file"]
    graph = chromip.read(path)
    parameters = parameters_of(case, path, new_names(graph, random.Random(0)))
    return chromip.solve(problem, shuffled(graph, 0), time_limit=arguments.time_limit, threads=2, **parameters)


def took_part(result: chromip.Result, method: str) -> bool:
    return any(name.startswith(method) for name in result.stats["methods"])


def summary(result: chromip.Result) -> str:
    return f"{result.objective} against {result.bound} in {result.seconds:.1f} s"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("methods", nargs="*", help="names, as `chromip show` prints them")
    parser.add_argument("--suite", choices=["published", "definitions"], default="published")
    parser.add_argument("--models", type=Path, default=Path(__file__).with_name("plain_models.py"))
    parser.add_argument("--match", default="", help="only cases whose problem and file match this regular expression")
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)

    models = runpy.run_path(str(arguments.models))
    for case in cases(arguments.data, arguments.suite):
        declaration = models.get(case["problem"].replace("-", "_"))
        if declaration is None or not re.search(arguments.match, f"{case['problem']} {case['file']}"):
            continue
        problem = with_derived_methods(chromip.problem(declaration))
        whole = solved(case, problem, arguments)
        print(f"{case['file']}: {summary(whole)}", flush=True)
        useful = [name for name, own in whole.stats["methods"].items() if own["answers"] or own["bounds"]]
        for method in arguments.methods or dict.fromkeys(re.split(" on |: ", name)[0] for name in useful):
            others = [one for one in problem.methods if one.name != method]
            if took_part(whole, method) and len(others) < len(problem.methods):
                without = solved(case, replace(problem, methods=others), arguments)
                print(f"  without {method}: {summary(without)}", flush=True)


if __name__ == "__main__":
    main()
