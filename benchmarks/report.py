"""Reports on the files that run.py wrote.

    python benchmarks/report.py REPORT ARGUMENTS

plot OUT.png NAME=RUN.jsonl...   graphs proved against time
within SECONDS RUN.jsonl...      each run's proofs in that time, on the graphs that all of them have
means DATA COLUMN RUN.jsonl      rainbow group means against the thesis's
methods RUN.jsonl...             for each method, its cases and seconds, and in how many it gave an answer or a bound
reduced DATA                     what Algorithm 3.1 leaves, as in Table 3.1
"""

import csv
import json
import statistics
import sys
from collections import Counter
from pathlib import Path


def rows_of(path: str) -> list[dict]:
    return [json.loads(line) for line in Path(path).read_text().splitlines()]


def plot(output: str, *runs: str) -> None:
    from matplotlib.figure import Figure

    from chromip.results.canvas import DASHES, PALETTE

    figure = Figure(figsize=(6.5, 3.8), dpi=110, layout="constrained")
    ax = figure.add_subplot()
    for index, (name, path) in enumerate(run.split("=") for run in runs):
        rows = rows_of(path)
        times = sorted(max(row["seconds"], 0.01) for row in rows if row["status"] == "optimal")
        ends = [*times, max(row["seconds"] for row in rows)], [*range(1, len(times) + 1), len(times)]
        ax.step(*ends, where="post", label=name, color=PALETTE[index], linestyle=DASHES[index])
    ax.set(xscale="log", xlabel="seconds for one graph", ylabel=f"graphs proved, of {len(rows)}", ylim=(0, len(rows)))
    ax.spines[["top", "right"]].set_visible(False)
    ax.legend(frameon=False)
    figure.savefig(output)


def within(seconds: str, *runs: str) -> None:
    shared = set.intersection(*({row["file"] for row in rows_of(run)} for run in runs))
    for run in runs:
        times = [row["seconds"] for row in rows_of(run) if row["file"] in shared and row["status"] == "optimal"]
        print(f"{run}: {sum(time <= float(seconds) for time in times)} of {len(shared)} within {seconds} s")


def methods(*runs: str) -> None:
    cases, seconds, answers, bounds = Counter(), Counter(), Counter(), Counter()
    for row in (row for run in runs for row in rows_of(run)):
        accounts = [(method_in(seat, row["problem"]), account) for seat, account in row["methods"].items()]
        cases.update({name for name, _ in accounts})
        answers.update({name for name, account in accounts if account["answers"]})
        bounds.update({name for name, account in accounts if account["bounds"]})
        for seat, (name, account) in zip(row["methods"], accounts):
            holds_others = any(other.startswith(f"{seat}: ") for other in row["methods"])
            if not holds_others:
                seconds[name] += account["seconds"]
    for name in sorted(cases, key=lambda name: (-answers[name] - bounds[name], name)):
        print(f"| {name} | {cases[name]} | {seconds[name]:.0f} | {answers[name]} | {bounds[name]} |")


def method_in(seat: str, problem: str) -> str:
    """Without its solver. A method that runs within another counts for that one."""
    name = seat.partition(": ")[0].partition(" on ")[0]
    return "the model" if name.replace("_", "-") == problem else f"`{name}`"


def means(data: str, column: str, run: str) -> None:
    """COLUMN is cycles, tc or forest."""
    rows, completed = rows_of(run), 0
    with Path(data, "rainbow_group_means.csv").open() as file:
        for group in csv.DictReader(file):
            start, end = f"Rand_{group['n']}_{group['m']}_", f"_{group['colors']}.rnd"
            own = [row for row in rows if start in row["file"] and row["file"].endswith(end)]
            published = group["tc_cycle_count_mean" if column == "tc" else f"{column}_mean"]
            if len(own) == 5 and all(row["status"] == "optimal" for row in own):
                completed += 1
                mean = statistics.mean(row.get("cycles", row["objective"]) for row in own)
                if not published or abs(mean - float(published)) > 1e-9:
                    proved = group[f"{column}_proved"] == "1"
                    print(
                        start,
                        end,
                        f"{mean:.1f} against",
                        published or "none",
                        "PROVED THERE" if proved else "(unproved there)",
                    )
    print(f"{completed} groups completed; all others of them equal the thesis's mean")


def reduced(data: str) -> None:
    import chromip

    reduce, sizes = chromip.reductions.chain(*chromip.problem("rainbow-cycles").reductions), {}
    for path in Path(data, "rainbow").glob("*.rnd"):
        _, n, m, _, colors = path.stem.split("_")
        graph = chromip.Graph.from_networkx(chromip.read(path)).colored("edges")
        pieces = reduce(graph, shape=chromip.problem("rainbow-cycles").solution).pieces
        sizes.setdefault((int(n), int(m), int(colors)), []).append([sum(p.n for p in pieces), sum(p.m for p in pieces)])
    for group, left in sorted(sizes.items()):
        print(*group, *(f"{statistics.mean(column):.1f}" for column in zip(*left)))


if __name__ == "__main__":
    reports = {report.__name__: report for report in (plot, within, methods, means, reduced)}
    if len(sys.argv) < 3 or sys.argv[1] not in reports:
        sys.exit(__doc__)
    reports[sys.argv[1]](*sys.argv[2:])
