"""Solve each built-in problem, and then an extension of it that adds nothing.

python benchmarks/extensions.py DATA --time-limit 10
"""

import argparse
import warnings
from pathlib import Path

from published import DEFINED
from run import instances, shuffled

import chromip


def nothing(m):
    """No side constraint."""


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("--sample", type=int, default=3, help="evenly spaced graphs of each suite")
    parser.add_argument("--formulation", default="auto", help="the one to extend")
    parser.add_argument("--time-limit", type=float, default=10)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", chromip.ChromipWarning)
    for name in ("coloring", "sum-coloring", *DEFINED):
        rows, problem = instances(arguments.data, name, ""), chromip.problem(name)
        extension = problem.extend("extension", nothing, formulation=arguments.formulation)
        for i in range(arguments.sample):
            file = rows[(2 * i + 1) * len(rows) // (2 * arguments.sample)]["file"]
            graph = shuffled(chromip.read(arguments.data / file), 0)
            own = chromip.solve(problem, graph, time_limit=arguments.time_limit, threads=2)
            if own.status == "optimal":
                other = chromip.solve(extension, graph, time_limit=arguments.time_limit, threads=2)
                keeps_up = other.status == "optimal" and other.seconds <= 2 * own.seconds + 1
                figures = own.objective, own.seconds, other.status, other.objective, other.bound, other.seconds
                print(name, file, *figures, "" if keeps_up else "BEHIND", flush=True)


if __name__ == "__main__":
    main()
